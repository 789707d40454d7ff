"""A cluster in the joint solve, as the tables from which it is then calibrated."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.earth.joint import PATHS_OF_CELL
from hypocal.earth.placing import Members, members_of, place
from hypocal.earth.solve import Solved
from hypocal.earth.support import each_left_out, leading_paths
from hypocal.location.readings import PHASE_NAMES
from hypocal.maths.axes import DEPTH
from hypocal.maths.ellipses import Z_90
from hypocal.maths.sphere import azimuth_deg, coordinates, unit_vectors
from hypocal.tables import frame, seconds, timestamps
from hypocal.traveltimes import phases

_MOST_OWN_OFFSETS = 1500
_LEAST_WEIGHT = 0.1  # of its full weight, for a pick to count


class Placed(NamedTuple):
    """Each field is the table of that name."""

    placings: pd.DataFrame
    earth_locations: pd.DataFrame
    calibrating_stations: pd.DataFrame


def locations_of(solved: Solved) -> pd.DataFrame:
    events, roots = solved.state.events, solved.state.last_round.equations.inverse_roots
    latitude, longitude = coordinates(events.vector)
    columns = {
        "event_id": solved.events["event_id"],
        "time": timestamps(seconds(solved.events["time"]) + events.time_s),
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": events.depth_km,
        "depth_uncertainty_km": Z_90 * np.linalg.norm(roots[:, :, DEPTH], axis=1),
    }
    return frame("earth_locations", columns)


def _picks(solved: Solved, members: Members) -> pd.DataFrame:
    state, linear = solved.state, solved.state.last_round
    rows = np.flatnonzero(np.isin(state.picks.event, members.event))
    picks, path = state.picks.take(rows), linear.path[rows]
    ray = picks.predict(state.region.model(solved.problem.model), state.events)
    columns = {
        "site": picks.site,
        "code": picks.phase,
        "distance_km": ray.distance_km,
        "residual_s": picks.travel_s(state.events) - ray.time_s,
        "earth_s": linear.earth_s[rows],
        "unmodelled_s2": linear.equations.path_variance[path],
    }
    return pd.DataFrame(columns)[linear.weight[rows] * state.sigma_s[rows] ** 2 > _LEAST_WEIGHT]


def _offsets(
    solved: Solved, members: Members, paths: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """The offset of each cell's path, or -1; and each offset's row of `paths`, -1 for a reference.

    A station and phase has one offset. That leaves it what its times vary across the cluster, which
    matters at near sites. So each of their paths has its own, as far as there is room.
    """
    state, ties = solved.state, solved.problem.ties
    keys = pd.Index(2 * (paths["site"] * phases.N_REPORTED + paths["code"]))
    row = keys.get_indexer(pd.Index(state.path_keys % PATHS_OF_CELL))
    row[~np.isin(state.path_keys // PATHS_OF_CELL, solved.problem.cell[members.event])] = -1
    sites = paths.assign(count=np.bincount(row[row >= 0], minlength=len(paths))).groupby("leader")
    counts = sites["count"].sum()[sites["distance_km"].min().sort_values(kind="stable").index]
    is_near = paths["leader"].isin(counts.index[counts.cumsum() <= _MOST_OWN_OFFSETS]).to_numpy()
    own = np.flatnonzero((row >= 0) & is_near[row])
    references = np.flatnonzero(ties.is_reference & np.isin(ties.event, members.event))
    own = np.r_[own, state.last_round.path[len(state.picks) + references]]
    offset = row.copy()
    offset[own] = len(paths) + np.arange(len(own))
    return offset, np.r_[np.arange(len(paths)), row[own]]


def place_cluster(
    solved: Solved, event: np.ndarray, sites: pd.DataFrame, limit_km: float
) -> Placed | None:
    """`event` are its rows in the solve. Stations beyond the limit are left out.

    So are its references: they come in by indirect calibration, which is then compared with this.
    """
    state, members = solved.state, members_of(solved.state, event)
    grouped = _picks(solved, members).groupby(["site", "code"])
    paths = grouped.mean().assign(n=grouped.size()).reset_index()
    paths = paths.join(sites[["station", "place", "latitude", "longitude"]], on="site")
    is_within = (paths["distance_km"] <= limit_km).to_numpy()
    if not is_within.any():
        return None
    vectors = unit_vectors(paths["latitude"], paths["longitude"])
    leader = leading_paths(vectors, paths)
    offset, row = _offsets(solved, members, paths.assign(leader=leader))
    placing = place(solved.problem, state, members, offset, len(row), solved.further)
    placing = placing.without(np.flatnonzero((row < 0) | ~is_within[row]))
    # The cells of one cluster share most of the structure that the model lacks.
    shared = placing.response @ (row[:, None] == np.arange(len(paths)))
    shared *= np.sqrt(paths["unmodelled_s2"].to_numpy())
    placing = replace(placing, covariance=placing.covariance + shared @ shared.T)

    paths = paths.assign(
        **each_left_out(placing, leader, np.where((row >= 0) & is_within[row], leader[row], -1)),
        phase=PHASE_NAMES[paths["code"]],
        azimuth_deg=azimuth_deg(members.centre, vectors),
        counts_as=paths["station"].to_numpy()[leader],
    )[is_within]
    latitude, longitude = coordinates(members.centre[None])
    columns = {
        "latitude": latitude,
        "longitude": longitude,
        "move": [placing.move],
        "covariance": [placing.covariance.ravel()],
    }
    return Placed(
        frame("placings", columns),
        locations_of(solved).iloc[event].assign(weight=members.weight),
        frame("calibrating_stations", paths),
    )
