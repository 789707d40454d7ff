"""Write the catalogue in other programs' formats."""

from pathlib import Path

import pandas as pd

from hypocal.formats.crusts import crust_from_table
from hypocal.formats.writers import crusts as crust_writers
from hypocal.formats.writers.bulletins import CODE_WIDTHS, export_codes, write_bulletin
from hypocal.formats.writers.events import write_csv, write_geojson, write_kml
from hypocal.formats.writers.layout import Listing, file_stems
from hypocal.formats.writers.mloc import write_clusters
from hypocal.formats.writers.nordic import station0
from hypocal.formats.writers.quakeml import MECHANISM_COLUMNS
from hypocal.runtime import write_text
from hypocal.steps.job import Job
from hypocal.tables import FREE_DEPTHS, OURS, rows_of


def _write_crusts(
    folder: Path, crusts: pd.DataFrame, corrections: pd.DataFrame, sites: pd.DataFrame
) -> None:
    """Each cluster's crust for mloc, VELEST and SEISAN. `sites` has codes of five letters."""
    folder.mkdir(parents=True, exist_ok=True)
    for stem, (name, layers) in zip(
        file_stems(crusts["cluster"].unique()), crusts.groupby("cluster", sort=False), strict=True
    ):
        crust, mine = crust_from_table(layers), corrections[corrections["cluster"] == name]
        delays = mine.pivot(index="site", columns="phase", values="correction_s").reindex(
            columns=["P", "S"]
        )
        stations = sites.join(delays.set_axis(["p_s", "s_s"], axis=1), how="inner")
        write_text(folder / f"{stem}.cr", crust_writers.mloc(crust))
        write_text(folder / f"{stem}.mod", crust_writers.velest(crust))
        write_text(
            folder / f"{stem}.STATION0.HYP", station0(stations if len(stations) else sites, crust)
        )
        if len(stations):
            write_text(folder / f"{stem}.sta", crust_writers.velest_stations(stations))


def export(job: Job) -> None:
    catalogue, origins, arrivals, sites = map(
        job.read, ("catalogue", "origins", "arrivals", "sites")
    )
    for name, write in (("geojson", write_geojson), ("kml", write_kml)):
        if name in job.outputs:
            write(job.outputs[name], catalogue)
    events = catalogue[catalogue["time"].notna()]
    events = events.assign(author=OURS, depth_fixed=~events["depth_basis"].isin(FREE_DEPTHS))
    best = (
        job.read("sources")
        .dropna(subset="strike")
        .sort_values(["mw", "quality"], ascending=[False, True])
    )
    best = best.drop_duplicates("event_id").set_index("event_id")
    events = events.join(
        best[list(MECHANISM_COLUMNS)].assign(mechanism_method=best["method"]), on="event_id"
    )
    theirs = origins[origins["bulletin"] != OURS]
    theirs = theirs.assign(author=theirs["author"].fillna(theirs["bulletin"]))
    # Codes without coordinates follow the sites, so that they too stay distinct.
    unknown = pd.Index(arrivals["station"][arrivals["site"].isna()].unique()).sort_values()
    stations = pd.concat([sites, pd.DataFrame({"station": unknown})], ignore_index=True)
    row = (
        arrivals["site"]
        .fillna(pd.Series(len(sites) + rows_of(unknown, arrivals["station"])))
        .to_numpy(int)
    )
    for name, width in CODE_WIDTHS.items():
        stations[f"{name}_code"] = export_codes(stations, width)
        if name in job.outputs:
            listing = Listing(
                events, theirs, arrivals.assign(station=stations[f"{name}_code"].array[row])
            )
            write_bulletin(job.outputs[name], listing, name)
    short = stations[: len(sites)].assign(station=stations["nordic_code"])
    _write_crusts(
        Path(job.outputs["crust_folder"]),
        job.read("crusts"),
        job.read("station_corrections"),
        short,
    )
    if "mloc_folder" in job.outputs:
        listing = Listing(events, theirs, arrivals.assign(station=stations["mnf_code"].array[row]))
        write_clusters(Path(job.outputs["mloc_folder"]), listing, job.read("clusters"), short)
    write_csv(job.outputs["stations"], stations.drop(columns=["site", "place", "file", "line"]))
    write_csv(job.outputs["numbers"], events[["event_id"]].assign(number=range(1, len(events) + 1)))
    if "hypodd" in job.outputs:
        placed = stations.dropna(subset="latitude").fillna({"elevation_m": 0.0})
        lines = (
            f"{s.hypodd_code} {s.latitude:.5f} {s.longitude:.5f} {s.elevation_m:.0f}\n"
            for s in placed.itertuples()
        )
        write_text(job.outputs["hypodd_stations"], "".join(lines))
