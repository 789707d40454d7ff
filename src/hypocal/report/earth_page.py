"""The report's page of the 3-D Earth: its regions, their check and their slices."""

from pathlib import Path

import numpy as np
import pandas as pd

from hypocal.report.html import Topic, table, write_topics
from hypocal.report.summary import Results, earth_file

_MOST_DRAWN = 3  # regions; every run pays for each
_FOR_LOCATION = (
    "This is a model for location: speeds and station delays that predict the travel times between"
    " these events and these stations. It is not an image of the rocks. Where few rays cross, it"
    " holds whatever fits the times, and a slow patch can stand in for a late clock, a deeper Moho"
    " or shallower events. Use it to locate earthquakes, and do not read geology from it."
)
_CHECK = (
    "Some picks were withheld: they took no part in the starts, the priors or the fit that is"
    " checked. Each was then predicted from its event's other picks in three models: the starting"
    " crust, the best layered crust with station delays, and the 3-D Earth. A spread is 1.48 times"
    " the median size of those residuals, so smaller is better. It includes the picks' own errors,"
    " and cannot reach zero. A 3-D model is used unless its spread exceeds the better of the other"
    " two by more than chance would; the last column gives the difference."
)
_LIMITS = (
    "Passing shows that the model predicts times. It does not show that the locations are right."
    " An error that moves all events of a cluster alike, such as a tilt of the speeds across it,"
    " leaves almost no residual. Only events whose places are known by other means can reveal it."
)
_SLICES = (
    "A point counts as resolved where the picks have removed a third of the prior variance of its"
    " difference from the rest of the slice. Even there the model is smoother than the Earth, and"
    " the level of a whole slice is less sure than its pattern. earth.nc has more depths, and Vs,"
    " with their errors."
)


def _check(regions: pd.DataFrame, file_name: str | None) -> Topic:
    if file_name:
        return Topic(
            f"The model is read from {file_name} and held, so this run has not checked it. The"
            " report of the run that made it has the check."
        )
    checked = regions.dropna(subset="n_withheld")
    if checked.empty:
        return Topic("No region got as far as the check.")
    best_s = checked[["start_spread_s", "layered_spread_s"]].min(axis=1)
    checked = checked.assign(change=checked["earth_spread_s"] / best_s - 1.0)
    columns = (
        "region; n_withheld|Withheld picks|,.0f; start_spread_s|Starting crust (s)|.3f;"
        " layered_spread_s|Layers and delays (s)|.3f; earth_spread_s|3-D Earth (s)|.3f;"
        " used|Passes; change|3-D against the better|+.0%"
    )
    no_gain = ", ".join(checked["region"][checked["used"] & (checked["change"] >= 0.0)])
    gain = f"\nThe 3-D model passes without a gain in {no_gain}." if no_gain else ""
    return Topic(f"{_CHECK}\n{_LIMITS}{gain}", [table(checked, columns)])


def _slices(
    r: Results, regions: pd.DataFrame, faults: list[np.ndarray], figures: Path
) -> dict[str, Topic]:
    used = regions["region"][regions["used"]]
    if used.empty:
        return {}
    from hypocal.report.earth_figures import draw_regions  # a 1-D run need not load the solver

    earth = r["earth"][r["earth"]["region"].isin(used[:_MOST_DRAWN])]
    drawn = draw_regions(earth, r["catalogue"], r["sites"], faults, figures)
    more = f" Only the {_MOST_DRAWN} regions with the most events are drawn here."
    return {"Slices": Topic(_SLICES + more * (len(used) > _MOST_DRAWN))} | {
        f"Region {name}": drawn[name] for name in used[:_MOST_DRAWN]
    }


def _topics(r: Results, faults: list[np.ndarray], figures: Path) -> dict[str, Topic]:
    if r.settings["earth"] is False:
        return {"": Topic("There is no 3-D Earth, since the config sets `earth: false`.")}
    regions = r["earth_regions"].sort_values("n_events", ascending=False, kind="stable")
    if regions.empty:
        return {"": Topic("There is no 3-D Earth: no event could serve to solve for one.")}
    columns = (
        "region; used; status; n_events|Events|,.0f; n_picks|Picks|,.0f; n_stations|Stations|,.0f;"
        " n_nodes|Unknowns at nodes|,.0f; finest_spacing_km|Finest spacing (km)|.1f"
    )
    return {
        "A model for location": Topic(_FOR_LOCATION),
        "Regions": Topic(
            "Each region has its own model, and is named after its centre. Where that model is not"
            " used, the events keep their 1-D solutions.",
            [table(regions, columns, "earth_regions")],
        ),
        "Check on withheld readings": _check(regions, earth_file(r)),
    } | _slices(r, regions, faults, figures)


def write_earth_page(folder: Path, r: Results, faults: list[np.ndarray]) -> None:
    topics = _topics(r, faults, folder / "figures")
    write_topics(folder / "earth.html", r.settings["title"], "The 3-D Earth", topics)
