"""Solve each region of a run, or take it from a file, and place the clusters in it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from hypocal.earth.clusters import Placed, locations_of, place_cluster
from hypocal.earth.fields import SPACINGS_KM
from hypocal.earth.model import Region
from hypocal.earth.solve import Solved, Study, TooFewData, solve_in, solve_region
from hypocal.earth.study import Sources, studies
from hypocal.earth.table import regions_of, table_of
from hypocal.maths.sphere import coordinates, mean_direction, name_of_place, unit_vectors
from hypocal.runtime.progress import log
from hypocal.tables import concat, frame, rows_of
from hypocal.tables.states import SOLVED, STOPPED_AT_LIMIT

_LEAST_SHARE = 0.5  # of a cluster's events, that a region must hold
_LEAST_MEMBERS = 2


@dataclass(frozen=True)
class SolvedEarth:
    """Each field is the table of that name."""

    earth: pd.DataFrame
    earth_regions: pd.DataFrame
    placings: pd.DataFrame
    earth_locations: pd.DataFrame
    calibrating_stations: pd.DataFrame

    @classmethod
    def joined(cls, parts: list[dict[str, pd.DataFrame]]) -> "SolvedEarth":
        names = [field.name for field in fields(cls)]
        return cls(
            *(concat(name, (part[name] for part in parts if name in part)) for name in names)
        )


@dataclass(frozen=True)
class Clusters:
    members: pd.DataFrame
    """The `cluster` and `event_id` of the events that the 1-D solutions located."""
    limit_km: Callable[[str], float]
    """The user's limit on the stations that place a cluster."""


def _placed(
    name: str, study: Study, solved: Solved, clusters: Clusters
) -> Iterator[dict[str, pd.DataFrame]]:
    yield {"earth_locations": locations_of(solved)}
    members = clusters.members.sort_values(["cluster", "event_id"])
    members = members.assign(
        row=rows_of(solved.events["event_id"], members["event_id"]),
        is_held=rows_of(study.events["event_id"], members["event_id"]) >= 0,
    )
    for cluster, some in members.groupby("cluster"):
        rows = np.sort(some["row"][some["row"] >= 0].to_numpy())
        if len(rows) >= _LEAST_MEMBERS and some["is_held"].mean() > _LEAST_SHARE:
            limit_km = clusters.limit_km(str(cluster))
            found: Placed | None = place_cluster(solved, rows, study.locator.sites, limit_km)
            for key, table in found._asdict().items() if found else ():
                yield {key: table.assign(cluster=cluster, region=name)}


def _described(solved: Solved) -> dict[str, object]:
    state, check = solved.state, solved.check
    return {
        "n_events": len(state.events),
        "n_picks": len(state.picks),
        "n_stations": len(np.unique(state.picks.place)),
        "n_nodes": len(state.region.keys),
        "finest_spacing_km": SPACINGS_KM[state.region.sizes.fields[:, 0] > 0].min(),
        "n_withheld": check.n_withheld or None,
        "start_spread_s": check.start_s,
        "layered_spread_s": check.layered_s,
        "earth_spread_s": check.earth_s,
    }


def _solved_or_why(study: Study, threads: int) -> tuple[Solved | None, str]:
    """The solution if there is one, and the region's status."""
    try:
        solved = solve_region(study, threads)
    except TooFewData as why:
        return None, f"stays 1-D: {why}"
    except np.linalg.LinAlgError:
        return None, "stays 1-D: its equations are singular"
    if not solved.check.passes:
        return solved, "stays 1-D: the 3-D model predicts withheld picks worse than a layered one"
    return solved, SOLVED if solved.converged else f"{SOLVED}; its solve {STOPPED_AT_LIMIT}"


def _row(name: str, centre: np.ndarray, columns: dict[str, object]) -> dict[str, pd.DataFrame]:
    latitude, longitude = map(float, coordinates(centre))
    row = {"region": name, "latitude": latitude, "longitude": longitude} | columns
    return {"earth_regions": frame("earth_regions", pd.DataFrame([row]))}


@threadpool_limits.wrap(1)  # or sums would depend on the cores
def solve_earth(sources: Sources, clusters: Clusters, threads: int = 1) -> SolvedEarth:
    parts, names = [], set[str]()
    for study in studies(sources):
        starts = unit_vectors(study.events["start_latitude"], study.events["start_longitude"])
        solved, status = _solved_or_why(study, threads)
        centre = solved.state.region.centre if solved else mean_direction(starts)
        names.add(name := name_of_place(centre, names))
        used = solved is not None and solved.check.passes
        columns = _described(solved) if solved else {"n_events": len(starts)}
        parts.append(_row(name, centre, columns | {"used": used, "status": status}))
        if solved:
            log.info("the Earth around %s: %s", name, status)
        if solved and used:
            parts.append({"earth": table_of(name, solved.state.region, sources.locator.sites)})
            parts += _placed(name, study, solved, clusters)
    return SolvedEarth.joined(parts)


@threadpool_limits.wrap(1)
def use_earth(
    table: pd.DataFrame, file_name: str, sources: Sources, clusters: Clusters, threads: int = 1
) -> SolvedEarth:
    """The model of an earlier run is held. Only the events move."""
    regions: dict[str, Region] = regions_of(table, sources.locator.sites)
    parts = [{"earth": table}]
    for (name, region), study in zip(regions.items(), studies(sources, regions), strict=True):
        columns: dict[str, object] = {"n_events": len(study.events)}
        try:
            solved = solve_in(region, study, threads)
            columns = _described(solved)
            parts += _placed(name, study, solved, clusters)
        except TooFewData:
            pass  # then it places no cluster, and still serves single events
        status = {"used": True, "status": f"read from {file_name}"}
        parts.append(_row(name, region.centre, columns | status))
    return SolvedEarth.joined(parts)
