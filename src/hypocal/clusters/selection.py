"""Choose clusters: the user's own, then every other group of well-recorded events."""

import numpy as np
import pandas as pd

from hypocal.association.events import match_events
from hypocal.clusters.grouping import automatic_groups, with_tied_events
from hypocal.clusters.hdc.core import LEAST_LINKS
from hypocal.config import ClusterSettings, NamedCluster
from hypocal.location.areas import inside
from hypocal.location.depth_priors import DEEP_KM
from hypocal.maths.sphere import (
    EARTH_RADIUS_KM,
    KM_PER_DEG,
    mean_direction,
    name_of_place,
    unit_vectors,
)
from hypocal.runtime.errors import InputError
from hypocal.tables import frame, rows_of

FIT_COLUMNS = (
    "reading", "phase", "used", "residual_s", "correction_s", "reading_error_s", "distance_deg",
)  # fmt: skip
_WORST_START_KM = 40.0
_DEPTH_WEIGHT = 0.5
_UNDER_CRUST_KM = 30.0  # more than links two events: surely deep ones join no crustal cluster


def _named(cluster: NamedCluster, starts: pd.DataFrame, vectors: np.ndarray) -> np.ndarray:
    if cluster.events is None:
        return np.flatnonzero(inside(cluster, vectors))
    texts = pd.Series([str(event) for event in cluster.events])
    times = pd.to_datetime(texts, utc=True, format="mixed", errors="coerce")
    by_time = match_events(frame("references", {"time": times.dt.as_unit("us")}), starts)
    rows = np.where((by_id := rows_of(starts["event_id"], texts)) >= 0, by_id, by_time)
    if (rows < 0).any():
        raise InputError(
            f"cluster {cluster.name}: no event matches `{texts[rows < 0].iloc[0]}`. "
            "Give an event_id of the catalogue, or an origin time within 15 s."
        )
    return np.unique(rows[np.isfinite(vectors[rows, 0])])


def _residuals(starts: pd.DataFrame, arrivals: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """Of the used readings, in an order that does not depend on the shards."""
    used = np.flatnonzero(fits["used"])
    used = used[np.argsort(fits["reading"].to_numpy()[used])]
    row = rows_of(arrivals["reading"], fits["reading"])[used]
    score = (fits["residual_s"] + fits["correction_s"]) / fits["reading_error_s"]
    columns = {
        "event": rows_of(starts["event_id"], arrivals["event_id"])[row],
        "x_km": fits["distance_deg"].to_numpy()[used] * KM_PER_DEG,
        "path": arrivals["site"].to_numpy()[row] * 100 + pd.factorize(fits["phase"].array[used])[0],
        "score": score.to_numpy()[used],
    }
    return pd.DataFrame(columns, copy=False)


def _count_correlated(links: pd.DataFrame, ids: pd.Series) -> np.ndarray:
    """At how many station-phases each event has differential times."""
    ends = [
        links[[side, "site", "phase"]].set_axis(["id", "site", "phase"], axis=1)
        for side in ("event_id", "other_event_id")
    ]
    return pd.concat(ends).drop_duplicates()["id"].value_counts().reindex(ids).fillna(0).to_numpy()


def _ties(links: pd.DataFrame, ids: pd.Series, eligible: np.ndarray) -> np.ndarray:
    """The pairs of eligible events that have differential times, as rows of `ids`."""
    pairs = links[["event_id", "other_event_id"]].drop_duplicates()
    ends = np.column_stack([rows_of(ids, pairs[side]) for side in pairs])
    return ends[np.append(eligible, False)[ends].all(axis=1)]


def choose_members(
    starts: pd.DataFrame,
    arrivals: pd.DataFrame,
    fits: pd.DataFrame,
    differential_times: pd.DataFrame,
    settings: ClusterSettings,
) -> pd.DataFrame:
    vectors = unit_vectors(starts["start_latitude"], starts["start_longitude"])
    groups = {cluster.name: _named(cluster, starts, vectors) for cluster in settings.named}
    named = list(groups)
    if settings.automatic:
        n_used, least = starts["n_used"].to_numpy(), settings.min_shared_readings
        n_correlated = _count_correlated(differential_times, starts["event_id"])
        is_sharp = (starts["semi_major_km"] <= _WORST_START_KM).to_numpy()
        good = ((n_used >= least) & is_sharp) | (n_correlated >= least)
        unassigned = np.isfinite(vectors).all(axis=1) & ((n_used > 0) | (n_correlated > 0))
        for rows in groups.values():
            unassigned[rows] = False
        # Only depths that differ by far more than their errors part events.
        below_km = np.maximum(starts["start_depth_km"].to_numpy() - DEEP_KM, 0.0)
        is_deep = below_km > starts["depth_uncertainty_km"].to_numpy()
        below_km = _DEPTH_WEIGHT * below_km + _UNDER_CRUST_KM * is_deep
        points_km = vectors * (EARTH_RADIUS_KM - below_km)[:, None]
        found = automatic_groups(
            points_km, good, unassigned, _residuals(starts, arrivals, fits), settings
        )
        eligible = unassigned & (n_correlated > LEAST_LINKS)
        ties = _ties(differential_times, starts["event_id"], eligible)
        for rows in sorted(with_tied_events(found, ties, points_km, settings), key=min):
            groups[name_of_place(mean_direction(vectors[rows]), groups)] = rows
    names = np.repeat(list(groups), [len(rows) for rows in groups.values()]).astype(object)
    rows = np.concatenate([np.zeros(0, dtype=int), *groups.values()])
    columns = {
        "cluster": names,
        "event_id": starts["event_id"].iloc[rows],
        "named": np.isin(names, named),
    }
    return frame("members", columns)
