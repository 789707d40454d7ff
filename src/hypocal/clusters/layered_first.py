"""What a cluster's solution in the Earth takes over from its 1-D solution, which came first."""

import numpy as np
import pandas as pd

from hypocal.maths.axes import DEPTH, EPICENTRE, TIME
from hypocal.maths.sphere import (
    coordinates,
    displace,
    mean_direction,
    offsets_km,
    transported,
    unit_vectors,
)
from hypocal.tables import seconds, timestamps

_PLACE = ["time", "latitude", "longitude", "depth_km"]
# The Earth is fitted to both halves and both bulletins, so only the 1-D solution can be checked.
_CARRIED = ("crust", "split_half_", "bulletin_check_")


def _moved_alike(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """All of `old`, by the median move of the rows that both have."""
    known = (old["latitude"].notna() & new["latitude"].notna()).to_numpy()
    if not known.any():
        return old
    here, there = (unit_vectors(t["latitude"], t["longitude"]) for t in (old, new[known]))
    moves = np.column_stack(
        [
            offsets_km(here[known], there),
            (new["depth_km"] - old["depth_km"])[known],
            (seconds(new["time"]) - seconds(old["time"]))[known],
        ]
    )
    centre = mean_direction(there)
    move = transported(np.median(transported(moves, here[known], centre), axis=0), centre, here)
    latitude, longitude = coordinates(displace(here, move[:, EPICENTRE]))
    return old.assign(
        latitude=latitude,
        longitude=longitude,
        depth_km=old["depth_km"] + move[:, DEPTH],
        time=timestamps(seconds(old["time"]) + move[:, TIME]),
    )


def starts_in_earth(
    members: pd.DataFrame, layered: pd.DataFrame, joint: pd.DataFrame
) -> pd.DataFrame:
    """Where the joint solve has each event. The others move as those did.

    They move from their places in the 1-D cluster, or else from their single locations. Each kind
    has its own move, since the cluster may lie 10 km deeper than its single events.
    """
    singles = members[[f"start_{name}" for name in _PLACE]].set_axis(_PLACE, axis=1)

    def at(table: pd.DataFrame) -> pd.DataFrame:
        return (
            table.set_index("event_id")[_PLACE].reindex(members["event_id"]).set_axis(singles.index)
        )

    old, new = at(layered[layered["located"]]).dropna(), at(joint)
    found = new.fillna(_moved_alike(old, new.loc[old.index])).fillna(_moved_alike(singles, new))
    found["depth_km"] = found["depth_km"].clip(lower=members["ground_depth_km"])
    return members.assign(**{f"start_{name}": found[name] for name in _PLACE})


def beside_layered(row: pd.DataFrame, layered: pd.DataFrame, notes: pd.DataFrame) -> pd.DataFrame:
    """The cluster's row, with the 1-D solution's place, crust and checks."""
    first = layered.iloc[0]
    carried = {name: first[name] for name in layered if name.startswith(_CARRIED)}
    warnings = [*row["warnings"].dropna(), *notes["text"][notes["is_warning"]]]
    return row.assign(
        **carried,
        latitude_1d=first["latitude"],
        longitude_1d=first["longitude"],
        depth_1d_km=first["depth_km"],
        calibration_level_1d_km=first["calibration_level_km"],
        status="; ".join([*row["status"], *notes["text"][~notes["is_warning"]]]),
        warnings="\n".join(warnings) or None,
    )


def events_beside_layered(locations: pd.DataFrame, layered: pd.DataFrame) -> pd.DataFrame:
    first = layered[layered["located"]].set_index("event_id").reindex(locations["event_id"])
    return locations.assign(
        latitude_1d=first["latitude"].array,
        longitude_1d=first["longitude"].array,
        depth_1d_km=first["depth_km"].array,
    )
