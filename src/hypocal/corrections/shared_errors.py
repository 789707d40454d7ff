"""What an event's corrections add to its ellipse besides their own errors, which are independent.

On a cluster's path terms, it shares the error of that cluster's position. Otherwise it responds to
the Earth's errors, which no residual shows where they mimic a move:

    X X',      X = (A' W A + P)^-1 A' W G Z,

over its used picks, with Z the model's draws and P the prior of its depth.
"""

import numpy as np
import pandas as pd

from hypocal.corrections.by_branch import Picks
from hypocal.earth.equations import Rows
from hypocal.earth.model import Region
from hypocal.location.readings import phase_codes
from hypocal.location.results import Located
from hypocal.maths.axes import DEPTH, EPICENTRE, N_UNKNOWNS, TIME
from hypocal.maths.ellipses import ELLIPSE_COLUMNS, Z_90, covariance_of, ellipse_columns
from hypocal.tables import FREE_DEPTHS, rows_of
from hypocal.tables.states import DepthBasis
from hypocal.traveltimes.model import Model
from hypocal.traveltimes.prediction import predict
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import typical_error_s


def of_earth(found: Located, picks: Picks, model: Model, region: Region) -> np.ndarray:
    """Shape (events, 4, 4). `picks` are at the events' final places."""
    table, fits = found.locations, found.fits[found.fits["used"]]
    row = rows_of(fits["reading"], picks.reading)
    event, paths, fits = picks.event[row >= 0], picks.paths.take(row >= 0), fits.iloc[row[row >= 0]]
    paths = paths.named(phase_codes(fits["phase"]))
    ray = predict(model, paths.phase, paths.source, paths.depth_km, paths.receiver)
    is_held = paths.is_held
    sigma_s = np.where(is_held, fits["reading_error_s"], typical_error_s(paths.phase, paths.x_km))
    rows = Rows(event, event, np.nan_to_num(ray.gradient(paths.phase)), sigma_s**-2.0)
    blocks = rows.blocks(len(table))
    basis = table["depth_basis"]
    moving = [basis.isin(FREE_DEPTHS), basis == DepthBasis.JOINT_SOLVE]
    priors_km = [constants.FREE_DEPTH_PRIOR_KM, region.depth_spread_km]
    blocks[:, DEPTH, DEPTH] += np.select(moving, priors_km, 0.01) ** -2.0

    sums, held = np.zeros((len(table), N_UNKNOWNS, region.draws.shape[1])), np.flatnonzero(is_held)
    for some, design in region.designs(paths.take(held)):
        weighted = rows.gradient[held[some]] * rows.weight[held[some], None]
        draws_s = design.matrix @ region.draws
        np.add.at(sums, event[held[some]], weighted[:, :, None] * draws_s[:, None, :])
    response = np.linalg.solve(blocks, sums)
    return np.einsum("ejk,eik->eji", response, response)


def of_clusters(locations: pd.DataFrame) -> dict[str, np.ndarray]:
    """The covariance of each cluster's epicentre: its events' ellipses less their pattern's."""
    located = locations[locations["located"]].sort_values(["cluster", "semi_major_km", "event_id"])
    best = located.drop_duplicates("cluster")
    total, pattern = (
        covariance_of(*(best[prefix + name] for name in ELLIPSE_COLUMNS))
        for prefix in ("", "pattern_")
    )
    return dict(zip(best["cluster"], total - pattern, strict=True))


def widened(locations: pd.DataFrame, further: np.ndarray) -> pd.DataFrame:
    """By a covariance of each hypocentre."""
    own = covariance_of(*(locations[name] for name in ELLIPSE_COLUMNS))
    depth_km, time_s = (Z_90 * np.sqrt(further[:, axis, axis]) for axis in (DEPTH, TIME))
    return locations.assign(
        **ellipse_columns(own + further[:, EPICENTRE, EPICENTRE]),
        depth_uncertainty_km=np.hypot(locations["depth_uncertainty_km"], depth_km),
        time_uncertainty_s=np.hypot(locations["time_uncertainty_s"], time_s),
    )
