"""A page for each cluster."""

from pathlib import Path

import numpy as np
import pandas as pd

from hypocal.report import cluster_texts
from hypocal.report.cluster_figures import ClusterView, draw_beside_layered, draw_cluster
from hypocal.report.html import table, write_page
from hypocal.report.summary import Results, fates
from hypocal.runtime.progress import map_with_progress
from hypocal.tables import OURS, rows_of
from hypocal.tables.states import Method


def cluster_pages(clusters: pd.DataFrame, shards: int) -> dict[str, str]:
    """Each cluster's page, from the report's folder. Names are users' text, so pages are
    numbered.
    """
    return {
        name: f"clusters/{index % shards}/cluster-{index + 1}.html"
        for index, name in enumerate(clusters["cluster"])
    }


def _write_page(path: Path, title: str, view: ClusterView) -> None:
    row, events = view.row, view.events
    figures = {
        "events": f"{len(events):,}",
        "at GT5 or better": f"{(events['gt_km'] <= 5).sum():,}",
    }
    if len(events):
        median_km = events["relative_semi_major_km"].median()
        figures["median relative semi-major axis"] = f"{median_km:.2g} km"
    write_page(
        path,
        "cluster.html",
        title,
        name=row["cluster"],
        figures=figures,
        verdict=cluster_texts.verdict(row),
        sites=cluster_texts.calibrating_sites(view.paths),
        beside=cluster_texts.beside_layered(row)._replace(
            plates=draw_beside_layered(view, path.parent, path.stem)
        ),
        in_earth=view.is_in_earth,
        warnings=row["warnings"].split("\n") if pd.notna(row["warnings"]) else [],
        plates=draw_cluster(view, path.parent, path.stem) if len(events) else [],
        crust_status=row["crust"] if pd.notna(row["crust"]) else "",
        crust=table(
            view.crust,
            "top_km|Top (km)|.1f; vp_km_s|Vp (km/s)|.2f; vp_uncertainty_km_s|±|.2f;"
            " vp_resolved|Resolved;vs_km_s|Vs (km/s)|.2f; vs_uncertainty_km_s|±|.2f;"
            " vs_resolved|Resolved; boundary",
            "crusts",
        ),
        cleaning=table(fates(view.arrivals), "reason|Reading; count|Number|,.0f", "arrivals"),
        depths=table(
            events["depth_basis"].value_counts().reset_index(),
            "depth_basis|Depth from; count|Events|,.0f",
        ),
        references=table(
            view.references,
            "event_id|Event; source; misfit_km|Misfit (km)|.1f; status",
            "references",
        ),
    )


def write_cluster_pages(
    root: Path, results: Results, pages: dict[str, str], faults: list[np.ndarray]
) -> None:
    clusters = results["clusters"].set_index("cluster", drop=False)
    catalogue, origins, arrivals = (results[name] for name in ("catalogue", "origins", "arrivals"))
    is_single = (origins["bulletin"] == OURS) & (origins["author"] == Method.SINGLE)
    single = origins[is_single].set_index("event_id")
    cluster_of_event = np.append(rows_of(clusters["cluster"], catalogue["cluster"]), -1)
    cluster_of_reading = cluster_of_event[rows_of(catalogue["event_id"], arrivals["event_id"])]

    def write(name: str) -> None:
        def own(kind: str) -> pd.DataFrame:
            return results[kind][results[kind]["cluster"] == name]

        events = own("catalogue")
        view = ClusterView(
            clusters.loc[name],
            events,
            single.reindex(events["event_id"]),
            arrivals.iloc[np.flatnonzero(cluster_of_reading == clusters.index.get_loc(name))],
            results["sites"],
            own("crusts"),
            own("station_corrections"),
            own("path_anomalies"),
            own("references"),
            own("calibrating_stations"),
            faults,
        )
        _write_page(root / pages[name], results.settings["title"], view)

    map_with_progress(write, list(pages), "drawing clusters")
