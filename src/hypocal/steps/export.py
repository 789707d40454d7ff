"""Write the catalogue in other programs' formats."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hypocal.formats.crusts import crust_from_table
from hypocal.formats.writers import crusts as crust_writers
from hypocal.formats.writers.bulletins import (
    CODE_WIDTHS,
    WRITERS,
    bulletin_file,
    export_codes,
    in_pieces,
)
from hypocal.formats.writers.events import write_csv, write_geojson, write_kml
from hypocal.formats.writers.layout import Listing, file_stems
from hypocal.formats.writers.mloc import READING_COLUMNS, MlocFolder
from hypocal.formats.writers.nordic import station0
from hypocal.formats.writers.quakeml import MECHANISM_COLUMNS
from hypocal.runtime.files import write_text
from hypocal.steps.job import Job
from hypocal.tables import FREE_DEPTHS, OURS, rows_of
from hypocal.tables.parquet import take_rows


def _write_crusts(
    folder: Path,
    crusts: pd.DataFrame,
    corrections: pd.DataFrame,
    sites: pd.DataFrame,
    in_earth: set[str],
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
        remark = "of the 1-D solution, not of the 3-D catalogue" if name in in_earth else ""
        write_text(folder / f"{stem}.cr", crust_writers.mloc(crust, remark))
        write_text(folder / f"{stem}.mod", crust_writers.velest(crust, remark))
        write_text(
            folder / f"{stem}.STATION0.HYP", station0(stations if len(stations) else sites, crust)
        )
        if len(stations):
            write_text(folder / f"{stem}.sta", crust_writers.velest_stations(stations))


def _write_bulletins(
    job: Job, listing: Listing, stations: pd.DataFrame, mloc: MlocFolder | None
) -> None:
    """All formats in one pass over the readings. `stations` are the sites, then unknown codes."""
    unknown = stations["station"][stations["site"].isna()]
    with ExitStack() as stack:
        files = {
            name: stack.enter_context(bulletin_file(job.outputs[name], name))
            for name in WRITERS
            if name in job.outputs
        }
        wanted = dict.fromkeys([*files, *(["mnf"] if mloc else [])])
        for piece in (
            in_pieces(listing, partial(take_rows, [job.inputs["arrivals"]])) if wanted else ()
        ):
            arrivals = piece.arrivals
            spare = len(stations) - len(unknown) + rows_of(unknown, arrivals["station"])
            row = np.where(arrivals["site"].isna(), spare, arrivals["site"]).astype(int)
            for name in wanted:
                coded = arrivals.assign(station=stations[f"{name}_code"].array[row])
                text = WRITERS[name].render(replace(piece, arrivals=coded))
                if name in files:
                    files[name].write(text)
                if name == "mnf" and mloc:
                    mloc.add(piece.events, text)


def _dated_events(catalogue: pd.DataFrame, sources: pd.DataFrame) -> pd.DataFrame:
    """Those that a bulletin can list, each with its best mechanism."""
    events = catalogue[catalogue["time"].notna()]
    events = events.assign(author=OURS, depth_fixed=~events["depth_basis"].isin(FREE_DEPTHS))
    best = sources.dropna(subset="strike").sort_values(["mw", "quality"], ascending=[False, True])
    best = best.drop_duplicates("event_id").set_index("event_id")
    mechanisms = best[list(MECHANISM_COLUMNS)].assign(mechanism_method=best["method"])
    return events.join(mechanisms, on="event_id")


def _coded_stations(sites: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    """The sites and then the codes without coordinates, with distinct codes for each format."""
    unknown = pd.Index(arrivals["station"][arrivals["site"].isna()].unique(), dtype="str")
    stations = pd.concat(
        [sites, pd.DataFrame({"station": unknown.sort_values()})], ignore_index=True
    )
    for name, width in CODE_WIDTHS.items():
        stations[f"{name}_code"] = export_codes(stations, width)
    return stations


def _write_hypodd_stations(path: str, stations: pd.DataFrame) -> None:
    placed = stations.dropna(subset="latitude").fillna({"elevation_m": 0.0})
    lines = (
        f"{s.hypodd_code} {s.latitude:.5f} {s.longitude:.5f} {s.elevation_m:.0f}\n"
        for s in placed.itertuples()
    )
    write_text(path, "".join(lines))


def export_job(job: Job) -> None:
    catalogue, origins, sites = map(job.read, ("catalogue", "origins", "sites"))
    arrivals = job.read("arrivals", ["event_id", "station", "site"], compact=True)
    for name, write in (("geojson", write_geojson), ("kml", write_kml)):
        if name in job.outputs:
            write(job.outputs[name], catalogue)
    events = _dated_events(catalogue, job.read("sources"))
    theirs = origins[origins["bulletin"] != OURS]
    theirs = theirs.assign(author=theirs["author"].fillna(theirs["bulletin"]))
    stations = _coded_stations(sites, arrivals)

    mloc, clusters = None, job.read("clusters")
    if "mloc_folder" in job.outputs:
        mloc = MlocFolder(Path(job.outputs["mloc_folder"]), events, clusters)
    _write_bulletins(job, Listing(events, theirs, arrivals), stations, mloc)
    short = stations[: len(sites)].assign(station=stations["nordic_code"])
    crust_folder = Path(job.outputs["crust_folder"])
    in_earth = set(clusters["cluster"][clusters["earth_region"].notna()])
    _write_crusts(
        crust_folder, job.read("crusts"), job.read("station_corrections"), short, in_earth
    )
    if mloc:
        arrivals = job.read("arrivals", READING_COLUMNS, compact=True)
        mloc.finish(Listing(events, theirs, arrivals), short)
    write_csv(job.outputs["stations"], stations.drop(columns=["site", "place", "file", "line"]))
    write_csv(job.outputs["numbers"], events[["event_id"]].assign(number=range(1, len(events) + 1)))
    if "hypodd" in job.outputs:
        _write_hypodd_stations(job.outputs["hypodd_stations"], stations)
