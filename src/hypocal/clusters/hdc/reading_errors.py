"""Empirical reading errors: how well each station-phase is picked, by its cluster residuals.

mloc takes the spread of a station-phase's residuals as its error (Karasözen et al., 2019, section
3). From a few readings that is often far too small, so ours is shrunk towards that of its class,
the station-phases of one kind and distance band. A reading's error is

    sigma = sigma_station-phase x stated factor x picker's factor x event's factor

    sigma²_station-phase = (S + K sigma²_class) / (N + K)

N sums its readings' degrees of freedom, 1 - leverage, and S their squared residuals with the three
factors divided out. K is `CLASS_DEGREES`. The picker's and the event's factors are shrunk likewise
towards one. A class leans on the typical error only while its station-phases have few readings.
No sigma is under 0.02 s for a pick. Differential times that share a waveform count for less in N
and S (`differential_errors.py`).

Residuals have a sharp peak and a long tail, and sigma is the peak's width: S and N are summed under
a Gaussian taper, and S is multiplied by 1.59 to restore a normal variance. Outliers count under the
same taper, so that cleaning does not feed on itself.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.clusters.hdc.differential_errors import (
    redundancies,
    shared_correlation,
    unabsorbed_shares,
)
from hypocal.clusters.hdc.fit import Fit
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.paths import Paths
from hypocal.clusters.hdc.readings import Readings
from hypocal.maths.groups import group_median
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.maths.sphere import separation_km
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import KIND_OF_PHASE, Kind, typical_pick_error_s
from hypocal.uncertainty.weights import TAPER_VARIANCE_GAIN, gaussian_taper

_LEAST_DEGREES = 0.3  # of a reading that enters a rough error
_LEAST_READINGS = 10  # of a class that gets a rough error of its own


@dataclass(frozen=True)
class ErrorGroups:
    """Which readings share an error, and what is known of it before any residual."""

    error_class: np.ndarray
    """Of each station-phase."""
    typical_s: np.ndarray
    """Of each station-phase. The other arrays have one row a reading."""
    stated_factor: np.ndarray
    """From its file; for a differential time it grows with the distance between the events."""
    by_picker: np.ndarray
    """Numbers the readings that share a picker's factor: some agencies pick better."""
    by_event: np.ndarray
    """Numbers those that share an event's factor: small events are picked worse."""
    redundancy: np.ndarray
    """Divides its weight, since all pairs of n waveforms hold far fewer than n² errors."""


@dataclass(frozen=True)
class ReadingErrors:
    groups: ErrorGroups
    sigma_s: np.ndarray
    """Of each reading."""
    station_phase_s: np.ndarray
    picker_factor: np.ndarray
    event_factor: np.ndarray

    @property
    def factor(self) -> np.ndarray:
        """Each reading's error over its station-phase's."""
        return self.groups.stated_factor * self.picker_factor * self.event_factor


class _Sums(NamedTuple):
    """Each reading's part of N and of S, or their sums."""

    degrees: np.ndarray
    squares_s2: np.ndarray


def group_errors(
    events: Hypocentres, readings: Readings, paths: Paths, x_km: np.ndarray
) -> ErrorGroups:
    first, pairs = paths.first_reading, readings.pairs
    phase, is_pick = readings.phase[first], readings.is_pick[first]
    # Differential times have two classes of their own, for P and for S.
    kind = np.where(
        is_pick, KIND_OF_PHASE[phase], len(Kind) + np.maximum(phases.wave_type(phase), 0)
    )
    band = np.searchsorted(constants.CLASS_BANDS_KM, x_km[first]) * is_pick
    _, error_class = np.unique(
        kind * (len(constants.CLASS_BANDS_KM) + 1) + band, return_inverse=True
    )
    typical_s = typical_pick_error_s(phase, x_km[first])

    apart_km = separation_km(*(events.vector[event] for event in readings.event[pairs].T))
    stated_factor = readings.error_factor.copy()
    stated_factor[pairs] *= np.hypot(1.0, apart_km / constants.DECORRELATION_KM)[:, None]
    prior_rho, _ = constants.DIFFERENTIAL_SHARED

    is_far = x_km > constants.FACTOR_FAR_KM
    by_picker, _ = pd.factorize((readings.picker * phases.N_REPORTED + readings.phase) * 2 + is_far)
    return ErrorGroups(
        error_class=error_class,
        typical_s=np.where(is_pick, typical_s, constants.TYPICAL_DIFFERENTIAL_S),
        stated_factor=stated_factor,
        by_picker=by_picker,
        by_event=readings.event * 2 + is_far,
        redundancy=redundancies(prior_rho, readings, paths),
    )


def typical_errors(groups: ErrorGroups, paths: Paths) -> ReadingErrors:
    """Before there are residuals."""
    sigma_s = groups.typical_s[paths.station_phase] * groups.stated_factor
    return ReadingErrors(groups, sigma_s, groups.typical_s, *np.ones((2, len(sigma_s))))


def _degrees_of_freedom(fit: Fit) -> np.ndarray:
    """Zero for a reading whose residual says nothing of its error."""
    is_informative = (fit.linked | fit.rejected) & np.isfinite(fit.term_variance_s2)
    return np.where(fit.used, 1.0 - fit.leverage, 1.0) * is_informative


def rough_errors(
    errors: ReadingErrors, fit: Fit, readings: Readings, paths: Paths
) -> ReadingErrors:
    """Each class's median residual: a start for the taper, however wrong `errors` are."""
    groups, factor, degrees = errors.groups, errors.factor, _degrees_of_freedom(fit)
    error_class = groups.error_class[paths.station_phase]
    n_classes, some = int(groups.error_class.max(initial=0)) + 1, degrees > _LEAST_DEGREES
    size_s = np.abs(fit.residual_s[some]) / factor[some] / np.sqrt(degrees[some])
    spread_s = MAD_TO_SIGMA * group_median(error_class[some], size_s, n_classes)
    has_enough = np.bincount(error_class[some], minlength=n_classes) >= _LEAST_READINGS
    class_s = np.where(
        has_enough[error_class], spread_s[error_class], groups.typical_s[paths.station_phase]
    )
    return replace(errors, sigma_s=np.maximum(class_s * factor, readings.least_error_s))


def _tapered(errors: ReadingErrors, fit: Fit) -> _Sums:
    z2 = fit.normalised_residuals(errors.sigma_s) ** 2
    degrees = _degrees_of_freedom(fit) * gaussian_taper(z2)
    return _Sums(
        degrees, degrees * TAPER_VARIANCE_GAIN * z2 * (errors.sigma_s / errors.factor) ** 2
    )


def _class_variances_s2(station_phases: _Sums, groups: ErrorGroups) -> np.ndarray:
    """sigma²_class, for each station-phase: the mean of its class's S / N.

    None weighs more than K in that mean, so that a class follows its typical station-phase and
    not its busiest. The typical error weighs less where the station-phases are well measured.
    """

    def class_sum(values: np.ndarray) -> np.ndarray:
        return np.bincount(groups.error_class, values)[groups.error_class]

    n, k = station_phases.degrees, constants.CLASS_DEGREES
    weight = n / (n + k) * k
    variance_s2 = station_phases.squares_s2 / np.maximum(n, 1e-9)
    class_weight = class_sum(weight)
    degrees_per_weight = class_sum(n) / np.maximum(class_weight, 1e-9)
    typical_weight = constants.TYPICAL_DEGREES / np.maximum(degrees_per_weight, 1.0) ** 2
    total_s2 = class_sum(weight * variance_s2) + typical_weight * groups.typical_s**2
    return total_s2 / (class_weight + typical_weight)


def _shared_factor(
    group: np.ndarray, chi2: np.ndarray, degrees: np.ndarray, is_pick: np.ndarray
) -> np.ndarray:
    """The root of each group's chi² over its degrees, shrunk towards one. Only picks have one."""
    total, count = (np.bincount(group, values * is_pick) for values in (chi2, degrees))
    k = constants.FACTOR_DEGREES
    factor = np.sqrt((total + k) / (count + k))[group]
    return np.where(is_pick, np.clip(factor, *constants.FACTOR_RANGE), 1.0)


def estimate_errors(
    errors: ReadingErrors, fit: Fit, readings: Readings, paths: Paths, in_core_s: np.ndarray
) -> ReadingErrors:
    """One round of the estimate, with the taper and the factors of the last round's `errors`.

    `in_core_s` is each station-phase's error in a solved core, or zero. It replaces the class's.
    """
    groups, each, k = errors.groups, _tapered(errors, fit), constants.CLASS_DEGREES
    if len(readings.pairs):
        rows = fit.linked & ~readings.is_pick
        rho = shared_correlation((fit.residual_s / errors.sigma_s)[rows], paths.repeat_group[rows])
        groups = replace(groups, redundancy=redundancies(rho, readings, paths))
        each = each._replace(degrees=each.degrees * unabsorbed_shares(rho, fit, readings, paths))

    def summed(over: np.ndarray | float) -> _Sums:
        return _Sums(*(np.bincount(paths.station_phase, v / over, len(paths.keys)) for v in each))

    sums = summed(1.0)
    class_s2 = np.where(in_core_s > 0, in_core_s**2, _class_variances_s2(sums, groups))
    if len(readings.pairs):  # else the stations that agree by chance would take all the weight
        sums = summed(groups.redundancy)
    station_phase_s = np.sqrt((sums.squares_s2 + k * class_s2) / (sums.degrees + k))

    # Each factor is measured with its own last value put back into the residuals.
    chi2 = each.squares_s2 / station_phase_s[paths.station_phase] ** 2
    picker_factor = _shared_factor(
        groups.by_picker, chi2 * errors.picker_factor**2, each.degrees, readings.is_pick
    )
    chi2 *= (errors.picker_factor / picker_factor) ** 2
    event_factor = _shared_factor(
        groups.by_event, chi2 * errors.event_factor**2, each.degrees, readings.is_pick
    )
    factor = groups.stated_factor * picker_factor * event_factor
    sigma_s = np.maximum(station_phase_s[paths.station_phase] * factor, readings.least_error_s)
    return ReadingErrors(groups, sigma_s, station_phase_s, picker_factor, event_factor)
