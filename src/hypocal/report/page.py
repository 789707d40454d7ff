"""The report page."""

from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from hypocal.report.basemap import draw_map, extent_of, unwrapped
from hypocal.report.summary import Results, attention, headline
from hypocal.runtime import write_text

_COLOURS = {
    "reported": "#999999",
    "single": "#56B4E9",
    "relative": "#009E73",
    "direct": "#D55E00",
    "indirect": "#CC79A7",
}


def _map(path: Path, events: pd.DataFrame, size: float) -> None:
    figure = Figure(figsize=(7, 6), layout="constrained")
    axes, extent = figure.subplots(), extent_of(events["latitude"], events["longitude"])
    draw_map(axes, extent)
    for method, colour in _COLOURS.items():
        some = events[events["method"] == method]
        if len(some):
            axes.scatter(
                unwrapped(some["longitude"], sum(extent[:2]) / 2),
                some["latitude"],
                size,
                colour,
                lw=0,
                label=method,
            )
    if len(events):
        axes.legend(loc="upper right")
    figure.savefig(path, dpi=110)


def write_report(folder: Path, results: Results) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    catalogue, clusters = results["catalogue"], results["clusters"]
    _map(folder / "catalogue.png", catalogue, 6.0)
    for index, name in enumerate(clusters["cluster"]):
        _map(folder / f"cluster-{index + 1}.png", catalogue[catalogue["cluster"] == name], 16.0)
    template = Environment(
        loader=PackageLoader("hypocal.report", "data"), autoescape=True
    ).get_template("index.html")
    page = template.render(
        title=results.settings["title"], headline=headline(results), attention=attention(results),
        clusters=clusters.to_dict("records"), mislocation=results["mislocation"].round(1).to_html(index=False, na_rep=""),
    )  # fmt: skip
    write_text(folder / "index.html", page)
