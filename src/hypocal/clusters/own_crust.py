"""A cluster's own crust, from the local and regional picks of its core. `crust/` has the method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hypocal.clusters.hdc.iteration import with_readings
from hypocal.clusters.hdc.readings import first_phases
from hypocal.clusters.hdc.relocation import Relocated
from hypocal.clusters.hdc.state import State
from hypocal.crust import vpvs
from hypocal.crust.inversion import Problem
from hypocal.crust.parameters import Prior, layered
from hypocal.crust.search import FoundCrust, find_crust
from hypocal.traveltimes import phases
from hypocal.traveltimes.layers import AK135_CRUST, Crust
from hypocal.uncertainty import constants

_FARTHEST_KM = 600.0
_FARTHEST_SECONDARY_KM = 250.0
_MOST_DELAYS = 300
_FIRST_WITHIN_S = 0.3
_MAY_BE_FIRST = (phases.PG, phases.PN, phases.P, phases.PKPDF, phases.SG, phases.SN, phases.S)


@dataclass(frozen=True)
class CrustPlan:
    start: Crust
    invert: bool
    threads: int = 1

    @property
    def is_given(self) -> bool:
        """ak135 is a guess at any one place, even where the user names it."""
        return self.start != AK135_CRUST

    @property
    def prior(self) -> Prior:
        return Prior(self.start, constants.GIVEN_CRUST_FACTOR if self.is_given else 1.0)

    def as_it_is(self) -> FoundCrust:
        status = "as given" if self.is_given else "ak135"
        return FoundCrust(self.start, self.prior.covariance, status)


def is_first(state: State) -> np.ndarray:
    """Which picks are named as the first P or S of the current model."""
    first = np.isin(state.readings.phase, _MAY_BE_FIRST) & state.readings.is_pick
    readings = state.readings.take(first)
    wave = phases.wave_type(readings.phase)
    earliest_s = readings.predict(state.model, state.hypocentres, phases.ANY_P + wave).time_s
    first[first] = state.linearised.ray.time_s[first] < earliest_s + _FIRST_WITHIN_S * (1 + wave)
    return first


def _problem_of(core: Relocated) -> tuple[Problem, np.ndarray]:
    """The local and regional picks, and their cluster residuals."""
    state, readings, events = core.state, core.state.readings, core.state.hypocentres
    first, x_km = is_first(state), state.linearised.ray.distance_km
    is_direct = np.isin(readings.phase, (phases.PG, phases.SG, phases.S_MINUS_P))
    use = state.selection.used & readings.may_calibrate
    use &= core.trusted[readings.event] & (x_km <= _FARTHEST_KM)
    use &= first | (is_direct & (x_km <= _FARTHEST_SECONDARY_KM))
    wave = phases.wave_type(readings.phase)
    delay = (readings.site * 3 + wave + 1) * 2 + first
    nearness = pd.Series(1.0 / (x_km[use] + 30.0)).groupby(delay[use]).sum()
    use &= np.isin(delay, nearness.nlargest(_MOST_DELAYS).index)
    problem = Problem(
        event=readings.event[use],
        delay=np.unique(delay[use], return_inverse=True)[1],
        site=readings.site[use],
        phase=np.where(first, phases.ANY_P + wave, readings.phase)[use],
        receiver=readings.receiver[use],
        observed_s=readings.observed_s[use],
        sigma_s=np.maximum(state.errors.sigma_s[use], constants.CRUST_LEAST_ERROR_S),
        vector=events.vector,
        depth_km=events.depth_km,
        time_s=events.time_s,
        ground_km=float(events.ground_km.min()),
    )
    return problem, state.fit.residual_s[use]


def invert_own_crust(core: Relocated, plan: CrustPlan, n_starts: int) -> FoundCrust:
    problem, residual_s = _problem_of(core)
    return find_crust(problem, residual_s, core.state.model, plan.prior, n_starts, plan.threads)


def moved_into(state: State, found: FoundCrust) -> State:
    """In an inverted crust: at its hypocentres, with its first arrivals' names, and no outliers."""
    assert found.fitted is not None and found.kept is not None
    events, readings, solved = state.hypocentres, state.readings, found.fitted.problem
    kept = events.take(found.kept)
    moves = kept.offsets_to(solved.vector, solved.depth_km, solved.time_s)
    dx = events.alike(kept.median_move(moves, events.centre))
    dx[found.kept] = moves
    events, model = events.moved(dx), layered(state.model, found.crust)

    phase, x_km = readings.phase.copy(), state.linearised.ray.distance_km
    first = is_first(state) & ~readings.is_locked & (x_km <= _FARTHEST_KM)
    phase[first] = first_phases(model, events, readings.take(first), phases.wave_type(phase[first]))
    return with_readings(
        replace(state, model=model, hypocentres=events),
        replace(readings, phase=phase),
        outlier=np.zeros(len(readings), dtype=bool),
    )


def _direct_picks(state: State) -> pd.DataFrame:
    readings, selection = state.readings, state.selection
    use = readings.is_pick & (selection.used | selection.outlier) & ~readings.in_odd_span
    use &= np.isin(readings.phase, (phases.PG, phases.SG))
    use &= state.linearised.ray.distance_km <= _FARTHEST_SECONDARY_KM
    columns = {
        "event": state.hypocentres.member[readings.event],
        "place": readings.place,
        "phase": readings.phase,
        "time_s": readings.observed_s,
    }
    return pd.DataFrame({name: values[use] for name, values in columns.items()})


def speed_ratios(states: Sequence[State]) -> dict[str, float]:
    """Columns of the cluster's row, from the stations with both Pg and Sg."""
    picks = pd.concat(map(_direct_picks, states)).drop_duplicates(["event", "place", "phase"])
    p, s = (picks[picks["phase"] == phase] for phase in (phases.PG, phases.SG))
    both = p.merge(s, on=["event", "place"], suffixes=("_of_p", "_of_s"))
    pairs = [both[name].to_numpy() for name in ("event", "place", "time_s_of_p", "time_s_of_s")]
    columns: dict[str, float] = {"n_vp_vs": len(both)}
    for name, method in (("wadati", vpvs.wadati), ("pairs", vpvs.station_pairs)):
        ratio = method(*pairs)
        columns |= {f"vp_vs_{name}": ratio.value, f"vp_vs_{name}_uncertainty": ratio.uncertainty}
    return columns
