"""Direct calibration in the 3-D Earth: the hypocentroid goes where the joint solve has it.

    dx0 = weighted mean of (joint hypocentre - hypocentre in the cluster)

Its covariance is the joint solve's (`earth/placing.py`). All local and regional picks take part,
but the cluster counts as calibrated only if near sites surround it (`sites.py`).

From far stations, a depth rests on the shape of the profile (`depth_error.py`), and the 1-D
solution may be as right as this one. So there the depth's interval grows until it holds that too.
With P alone from far sites, a move of the epicentre mimics the structure too. The Earth may then
have found only half of it, so a move as long as that from the 1-D solution, in any direction,
counts as a further error.

One cluster alone can hardly tell the Earth from a move. It leaves its 1-D direct calibration, which
lies at d, only as far as the evidence bears out (after James and Stein, 1961):

    dx0 gains d min(1, k / chi²),      chi² = d' H^-1 d,

for the epicentre (k = 2) and for the depth (k = 1). That gain is under 1.5 standard errors,
and H stays as it is. Where a region has several clusters each stays with the joint solve, so that
neighbours do not step.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hypocal.clusters.calibration.depth_error import lack_of_s, unseen_error_km, with_depth_error
from hypocal.clusters.calibration.direct import DISTANCE_LIMITS_DEG
from hypocal.clusters.calibration.hypocentroid import Hypocentroid
from hypocal.clusters.calibration.sites import network, resting_on
from hypocal.clusters.hdc.earth_times import paths_of
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.relocation import Relocated
from hypocal.config import ClusterRules
from hypocal.earth.model import Region
from hypocal.location.readings import phase_codes
from hypocal.maths.axes import DEPTH, EPICENTRE, N_UNKNOWNS, TIME
from hypocal.maths.ellipses import Z_90, chi_square
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.maths.sphere import KM_PER_DEG, transported, transported_covariance, unit_vectors
from hypocal.tables import rows_of, seconds
from hypocal.tables.states import Method, PlacedBy
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants
from hypocal.uncertainty.weights import student_weight

_CRUSTAL = (phases.PG, phases.PB, phases.SG, phases.SB, phases.S_MINUS_P)


@dataclass(frozen=True)
class Joint:
    """A cluster in the joint solve."""

    region: Region
    placing: pd.Series
    """Its row of `placings`."""
    locations: pd.DataFrame
    """Its `earth_locations`, with their `member`."""
    paths: pd.DataFrame
    """Its `calibrating_stations`."""
    layered_members: pd.DataFrame
    """Each member's place in the 1-D solution; NaN where that has none."""
    layered: pd.DataFrame | None = None
    """The same events in its 1-D direct calibration, if it has one and is alone in its region."""


def near_in_earth(part: Relocated, limit_deg: float) -> np.ndarray:
    """The picks of the sites that count for the calibration."""
    state, readings = part.state, part.state.readings
    use = state.selection.used & readings.may_calibrate & part.trusted[readings.event]
    use &= state.linearised.ray.distance_km <= limit_deg * KM_PER_DEG
    use &= np.isin(readings.phase, _CRUSTAL)
    return use & paths_of(state.hypocentres, readings).is_held


def _mean_offset(events: Hypocentres, joint: pd.DataFrame, centre: np.ndarray) -> np.ndarray:
    """Robustly, since the two solutions clean their picks apart. Depths count if they are free."""
    offsets = events.offsets_to(
        unit_vectors(joint["latitude"], joint["longitude"]),
        joint["depth_km"].to_numpy(),
        seconds(joint["time"]) - events.reported_time_s,
    )
    offsets, weight = transported(offsets, events.vector, centre), joint["weight"].to_numpy()
    apart = (offsets - np.median(offsets, axis=0))[:, EPICENTRE]
    apart = np.linalg.norm(apart, axis=1) * np.sqrt(weight / weight.max())
    weight = weight * student_weight((apart / max(MAD_TO_SIGMA * np.median(apart), 1e-3)) ** 2)
    mean = np.average(offsets, axis=0, weights=weight)
    if events.depth_is_free.any():
        mean[DEPTH] = np.average(offsets[:, DEPTH], weights=weight * events.depth_is_free)
    return mean


def _towards_layered(d: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The part of `d`, the way to the 1-D solution, that is taken. The time follows the depth."""
    of_epicentre = 2.0 / max(float(chi_square(d[EPICENTRE], covariance)), 2.0)
    of_depth = 1.0 / max(d[DEPTH] ** 2 / covariance[DEPTH, DEPTH], 1.0)
    return np.array([of_epicentre, of_epicentre, of_depth, 0.0]) * d


def _way_to_layered(
    events: Hypocentres, shift: np.ndarray, centre: np.ndarray, joint: Joint
) -> np.ndarray:
    """From where `shift` leads the events; zero if the 1-D solution has none of them."""
    layered = joint.layered_members.iloc[events.member]
    back = events.offsets_to(
        unit_vectors(layered["latitude"], layered["longitude"]),
        layered["depth_km"].to_numpy(),
        events.time_s,
    )
    back = (transported(back, events.vector, centre) - shift)[layered["latitude"].notna()]
    return np.median(back, axis=0) if len(back) else np.zeros(N_UNKNOWNS)


def _depth_doubt_km(apart_km: float, joint: Joint) -> float:
    paths, sizes = joint.paths, joint.region.depth_errors
    _, share, most_km = sizes
    by_layers_km = apart_km / Z_90 * min(share * paths["distance_km"].min() / most_km, 1.0)
    return float(np.hypot(unseen_error_km(sizes, paths), by_layers_km))


def _epicentre_doubt_km2(apart_km: np.ndarray, paths: pd.DataFrame) -> np.ndarray:
    is_far = np.interp(paths["distance_km"].min(), constants.FAR_SITES_KM, [0.0, 1.0])
    return (lack_of_s(paths) * is_far) ** 2 * 0.5 * (apart_km @ apart_km) * np.eye(2)


def in_earth(parts: Sequence[Relocated], joint: Joint, rules: ClusterRules) -> Hypocentroid:
    events = Hypocentres.joined([part.state.hypocentres.take(part.trusted) for part in parts])
    row = rows_of(joint.locations["member"], events.member)
    if not (row >= 0).any():
        return Hypocentroid(Method.DIRECT, refusal="none of its events is in the joint solve")
    events, centre = events.take(row >= 0), parts[0].state.hypocentres.centre
    theirs = unit_vectors(joint.placing["latitude"], joint.placing["longitude"])
    row = row[row >= 0]
    shift = _mean_offset(events, joint.locations.iloc[row], centre)
    shift += transported(np.array(joint.placing["move"]), theirs, centre)
    covariance = np.reshape(joint.placing["covariance"], (N_UNKNOWNS, N_UNKNOWNS))
    covariance = transported_covariance(covariance, theirs, centre)

    with_depth = covariance[DEPTH] / covariance[DEPTH, DEPTH]
    if not events.depth_is_free.any():  # the depths stay, so the rest goes where they would put it
        shift -= shift[DEPTH] * with_depth
    apart = _way_to_layered(events, shift, centre, joint)
    covariance = with_depth_error(covariance, _depth_doubt_km(apart[DEPTH], joint))
    if joint.layered is not None:
        back = _towards_layered(
            _mean_offset(events, joint.layered.iloc[row], centre) - shift, covariance
        )
        back[DEPTH] *= events.depth_is_free.any()
        back[TIME] = back[DEPTH] * with_depth[TIME]
        shift += back
    covariance[EPICENTRE, EPICENTRE] += _epicentre_doubt_km2(apart[EPICENTRE], joint.paths)

    limit_deg = rules.direct_distance_deg or max(DISTANCE_LIMITS_DEG)
    is_crustal = np.isin(phase_codes(joint.paths["phase"]), _CRUSTAL)
    is_near = joint.paths["distance_km"] <= limit_deg * KM_PER_DEG
    paths = joint.paths.assign(near=is_near & is_crustal)
    columns, refusal = network(paths, limit_deg)
    has_clock = bool((paths["phase"] != "S-P").any())
    found = Hypocentroid(
        Method.DIRECT, shift, covariance, has_clock, refusal, columns, placed_by=PlacedBy.EARTH
    )
    return resting_on(found, paths)
