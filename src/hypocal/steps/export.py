"""Write the catalogue in other programs' formats."""

import pandas as pd

from hypocal.formats.writers.bulletins import CODE_WIDTHS, export_codes, write_bulletin
from hypocal.formats.writers.events import write_csv, write_geojson, write_kml
from hypocal.formats.writers.layout import Listing
from hypocal.runtime import write_text
from hypocal.steps.job import Job
from hypocal.tables import FREE_DEPTHS, OURS, rows_of


def export(job: Job) -> None:
    catalogue, origins, arrivals, sites = map(
        job.read, ("catalogue", "origins", "arrivals", "sites")
    )
    for name, write in (("geojson", write_geojson), ("kml", write_kml)):
        if name in job.outputs:
            write(job.outputs[name], catalogue)
    events = catalogue[catalogue["time"].notna()]
    events = events.assign(author=OURS, depth_fixed=~events["depth_basis"].isin(FREE_DEPTHS))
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
    write_csv(job.outputs["stations"], stations.drop(columns=["site", "place", "file", "line"]))
    write_csv(job.outputs["numbers"], events[["event_id"]].assign(number=range(1, len(events) + 1)))
    if "hypodd" in job.outputs:
        placed = stations.dropna(subset="latitude").fillna({"elevation_m": 0.0})
        lines = (
            f"{s.hypodd_code} {s.latitude:.5f} {s.longitude:.5f} {s.elevation_m:.0f}\n"
            for s in placed.itertuples()
        )
        write_text(job.outputs["hypodd_stations"], "".join(lines))
