"""Mechanism, centroid depth and moment from long-period P and SH waves."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from hypocal.config_sources import SourceStudy
from hypocal.geometry import KM_PER_DEG
from hypocal.layers import Crust
from hypocal.sources import body_waves as bw
from hypocal.sources import tensors
from hypocal.sources.body_wave_fit import Fit, Normal
from hypocal.sources.records import Record, Station, Unusable, azimuth_weights, record_of, screen
from hypocal.sources.result import LEAST_RECORDS, Result, Start, depth_uncertainty_km, half_width

_RANGE_DEG = {"Z": (30.0, 90.0), "T": (30.0, 75.0)}
_TIME_S = np.arange(bw.N_SAMPLES) * bw.STEP_S - bw.LEAD_S  # from the predicted direct wave
_NOISE_S = 80.0
_COMMON_SHIFT_S = 22.0  # a wrong depth or origin time moves all P waves, or all S waves
_OWN_SHIFT_S = {"Z": 2.5, "T": 5.0}
_SH_WEIGHT = 0.5
_TRIANGLES = 6
_UNIT_NM = 1e18
_MODEL_ERROR_DEG = 5.0  # of an angle, from the crust's errors, which no misfit shows
_SCAN_DEG = np.arange(-45.0, 46.0, 7.5)


def _prepare(
    stations: list[Station], start: Start, layers: np.ndarray, water_km: float, result: Result
) -> list[bw.Path]:
    """Fill `result.records`, and return the paths of those that are used."""
    paths, n_noise = [], int(_NOISE_S / bw.STEP_S)
    span_s = np.arange(-bw.LEAD_S - _NOISE_S, 120.0 + 0.45 * start.depth_km, bw.STEP_S)
    for component, (nearest, farthest) in _RANGE_DEG.items():
        records, own = [], []
        for station in stations:
            if not nearest <= station.distance_km / KM_PER_DEG <= farthest:
                why = f"not between {nearest:g}° and {farthest:g}°"
                why = "no coordinates" if np.isnan(station.distance_km) else why
                result.records.append(Record(station, component, reason=why))
                continue
            path = bw.Path(
                component,
                station.distance_km,
                station.azimuth_deg,
                layers,
                start.depth_km,
                water_km,
            )
            record = record_of(
                station, component, start.time_s + path.time_s + span_s, bw.long_period
            )
            if record.reason is None:
                power = np.convolve(record.samples**2, np.ones(40) / 40, "valid")  # over 20 s
                record.noise = float(np.sqrt(power[: n_noise - 20].mean()))
                record.signal = float(np.sqrt(power[n_noise + 40 : n_noise + 200].max()))
                record.samples = record.samples[n_noise:]
            records.append(record)
            own.append(path)
        screen(records, np.array([path.gain for path in own]))
        result.records += records
        paths += [path for path, record in zip(own, records, strict=True) if not record.reason]
    if len(paths) < LEAST_RECORDS:
        raise Unusable(f"only {len(paths)} traces are usable; see source_traces.parquet")
    return paths


class _Problem:
    """Weighted records, and their synthetics at any depth."""

    def __init__(self, records: list[Record], paths: list[bw.Path]) -> None:
        self.paths, self.weight = paths, np.zeros(len(paths))
        self.is_p, self.votes = np.array([r.component == "Z" for r in records]), 0.0
        gain = np.array([path.gain for path in paths])
        signal, noise, azimuth_deg = np.transpose(
            [(r.signal, r.noise, r.station.azimuth_deg) for r in records]
        )
        for mask, share in ((self.is_p, 1.0), (~self.is_p, _SH_WEIGHT)):
            if mask.any():
                vote = azimuth_weights(azimuth_deg[mask])
                # What the model cannot fit grows with the signal; a nodal trace still counts.
                usual = gain[mask] * np.median(signal[mask] / gain[mask])
                error = np.hypot(noise[mask], 0.3 * np.maximum(usual, 0.7 * signal[mask]))
                self.weight[mask] = np.sqrt(share * vote) / error
                self.votes += vote.sum()
        self.data = np.zeros((len(paths), bw.N_SAMPLES))
        self.data[:, : len(records[0].samples)] = [record.samples for record in records]
        self.data *= self.weight[:, None]
        self.last_s = _TIME_S[len(records[0].samples) - 1]

    def spectra(self, depth_km: float) -> np.ndarray:
        """Shape (5, traces, frequencies)."""
        each = np.stack([path.spectra(depth_km) for path in self.paths], axis=1)
        return _UNIT_NM * each * self.weight[:, None]

    def align(self, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For correlations (..., traces, lags): their best sum, and each wave's common lag."""
        total, common = 0.0, []
        for mask, wave in ((self.is_p, "Z"), (~self.is_p, "T")):
            width = 2 * int(_OWN_SHIFT_S[wave] / bw.STEP_S) + 1
            stack = maximum_filter1d(correlation[..., mask, :], width, axis=-1).sum(axis=-2)
            total, common = total + stack.max(axis=-1), [*common, stack.argmax(axis=-1)]
        return np.asarray(total), np.array(common)

    def correlate(self, spectra: np.ndarray) -> np.ndarray:
        reach = int(_COMMON_SHIFT_S / bw.STEP_S)
        full = fft.irfft(fft.rfft(self.data) * spectra.conj(), bw.N_SAMPLES)
        return full[..., np.arange(-reach, reach + 1)]

    def shifts_s(self, synthetic: np.ndarray, around_s: np.ndarray | None = None) -> np.ndarray:
        """Each trace's best shift, near the common one of its wave or near `around_s`."""
        correlation = self.correlate(synthetic)
        lag_s = (np.arange(correlation.shape[1]) - correlation.shape[1] // 2) * bw.STEP_S
        if around_s is None:
            around_s = np.where(self.is_p, *lag_s[self.align(correlation)[1]])
        reach_s = np.where(self.is_p, _OWN_SHIFT_S["Z"], _OWN_SHIFT_S["T"])
        allowed = np.abs(lag_s - around_s[:, None]) <= reach_s[:, None]
        return lag_s[np.where(allowed, correlation, -np.inf).argmax(axis=1)]

    def search(self, depth_km: float) -> tuple[float, np.ndarray, float, float]:
        """Over a coarse grid: the energy explained, the angles, the moment and the half width."""
        angles, spectra, trials = tensors.grid(22.5), self.spectra(depth_km), []
        tensor = tensors.coefficients_of(angles).astype(np.float32)
        for half_width_s in (1.5, 5.0):
            basis = spectra * bw.triangles(half_width_s, 1)
            flat = basis.reshape(5, -1)
            gram = 2.0 * (flat @ flat.conj().T).real / bw.N_SAMPLES
            energy = ((tensor @ gram) * tensor).sum(axis=1)
            correlation = self.correlate(basis).astype(np.float32)
            # The mechanisms that correlate best with no shifts of their own go on.
            stacks = [
                np.tensordot(tensor, correlation[:, m].sum(1), 1) for m in (self.is_p, ~self.is_p)
            ]
            rough = (stacks[0].max(axis=1) + stacks[1].max(axis=1)) / np.sqrt(energy)
            some = np.argsort(-rough)[:60]
            pull = np.maximum(self.align(np.tensordot(tensor[some], correlation, 1))[0], 0.0)
            best = (pull**2 / energy[some]).argmax()
            moment = pull[best] / energy[some[best]]
            trials.append((pull[best] * moment, angles[some[best]], moment, half_width_s))
        return max(trials, key=lambda trial: trial[0])


@dataclass
class _Stage:
    """The fit in a window that holds the depth phases."""

    problem: _Problem
    window: np.ndarray
    """A mask for each trace, in the samples `span`."""
    span: slice
    elements: np.ndarray

    @property
    def data(self) -> np.ndarray:
        return self.problem.data[:, self.span] * self.window

    def columns(self, spectra: np.ndarray, shift_s: np.ndarray) -> np.ndarray:
        shifted = spectra * np.exp(-2j * np.pi * bw.FREQUENCY_HZ * shift_s[:, None])
        whole = fft.irfft((self.elements[:, None, None] * shifted).astype(np.complex64))
        return (whole[None, ..., self.span] * self.window).astype(float)

    def solve(
        self, depth_km: float, angles: np.ndarray, shift_s: np.ndarray
    ) -> tuple[Fit, np.ndarray, Normal]:
        spectra = self.problem.spectra(depth_km)
        for turn in range(3):
            normal = Normal(self.columns(spectra, shift_s), self.data)
            fit = normal.best(angles)
            if turn < 2:
                synthetic = np.einsum(
                    "ak,af,ktf->tf", fit.weights[0], self.elements, spectra, optimize=True
                )
                angles, shift_s = (
                    fit.angles,
                    self.problem.shifts_s(synthetic, self.common_s(shift_s)),
                )
        return fit, shift_s, normal

    def common_s(self, shift_s: np.ndarray) -> np.ndarray:
        is_p = self.problem.is_p
        return np.where(is_p, *(np.median(shift_s[m]) if m.any() else 0.0 for m in (is_p, ~is_p)))


def _with_second_event(
    stage: _Stage,
    depths_km: np.ndarray,
    depth_km: float,
    fit: Fit,
    shift_s: np.ndarray,
    delay_s: float,
) -> tuple[Fit, np.ndarray, float]:
    """Two sub-events, each with its own mechanism; the second starts later, at its own depth."""
    first, trials = stage.columns(stage.problem.spectra(depth_km), shift_s), []
    for other_km in depths_km[np.argsort(np.abs(depths_km - depth_km))[:9:2]]:
        for later_s in (0.5 * delay_s, delay_s, 1.75 * delay_s):
            second = stage.columns(stage.problem.spectra(other_km), shift_s + later_s)
            columns = np.r_[first, second]
            normal = Normal(columns, stage.data)
            starts = (normal.fit(np.r_[fit.angles[0], angles]) for angles in tensors.grid(45.0))
            both = normal.best(min(starts, key=lambda trial: trial.misfit).angles)
            trials.append((both, columns, float(other_km)))
            trials = [min(trials, key=lambda trial: trial[0].misfit)]
    return trials[0]


def invert(
    study: SourceStudy, stations: list[Station], start: Start, crust: Crust, result: Result
) -> None:
    """Scan all depths coarsely, so that the start does not matter; then refine near the best."""
    deepest_km = max(180.0, min(start.depth_km + 100.0, 660.0))
    layers = bw.source_region(crust, deepest_km)
    paths = _prepare(stations, start, layers, study.water_depth_km, result)
    problem = _Problem(result.used, paths)
    coarse_km = np.r_[3.0:40.0:3.0, 43.0:deepest_km:4.0]
    found = [problem.search(depth_km) for depth_km in coarse_km]
    best = int(np.argmax([trial[0] for trial in found]))
    _, angles, moment, width_s = found[best]

    def shifts_at(depth_km: float) -> np.ndarray:
        synthetic = np.tensordot(tensors.coefficients_of(angles), problem.spectra(depth_km), 1)
        return problem.shifts_s(synthetic * bw.triangles(width_s, 1))

    # Six triangles span twice the usual duration of an earthquake of this moment.
    element_s = max(1.0, 1.4e-6 * (moment * _UNIT_NM) ** (1.0 / 3.0))
    centre_km, reach_km = coarse_km[best], 14.0 + 0.1 * coarse_km[best]
    shift_s, duration_s = shifts_at(centre_km), element_s * (_TRIANGLES + 1)
    delay_s_km = np.where(problem.is_p, 0.38, 0.45)  # of sP, and of sS
    ends_s = delay_s_km * (centre_km + reach_km) + duration_s * study.sub_events + 20.0
    ends_s += 5.0 * study.water_depth_km
    after_s = _TIME_S - shift_s[:, None]
    window = (after_s > -8.0) & (after_s < ends_s[:, None]) & (problem.last_s >= _TIME_S)
    span = slice(0, int(np.flatnonzero(window.any(axis=0))[-1]) + 1)
    stage = _Stage(problem, window[:, span], span, bw.triangles(element_s, _TRIANGLES))
    depths_km = np.arange(
        max(centre_km - reach_km, 1.0), centre_km + reach_km, 1.5 + centre_km // 80
    )
    early_s = width_s - 2.0 * element_s  # the single triangle peaks where the second one does
    solved = [stage.solve(z, angles, shifts_at(z) + early_s) for z in depths_km]
    misfits = np.array([fit.misfit for fit, _, _ in solved])
    (fit, shift_s, _), depth_km = solved[misfits.argmin()], float(depths_km[misfits.argmin()])

    # Each wave in each sector of azimuth counts as two independent data; 2.7 is chi-square at 90%.
    tolerance = 2.7 / (2.0 * problem.votes)
    errors = {"depth_uncertainty_km": depth_uncertainty_km(depths_km, misfits, tolerance)}
    result.scans += [("depth_km", z, misfit) for z, misfit in zip(depths_km, misfits, strict=True)]
    total = (problem.data**2).sum()
    result.scans += [
        ("coarse_depth_km", z, 1.0 - t[0] / total) for z, t in zip(coarse_km, found, strict=True)
    ]
    plane = tensors.angles_of(*tensors.normal_and_slip(fit.angles[0]))
    rivals = [solved[index][2] for index in np.argsort(misfits)[:6:2]]
    for held, name in enumerate(("strike", "dip", "rake")):
        starts = plane + np.outer(_SCAN_DEG, np.eye(3)[held])
        curve = np.array([min(n.best(s, held).misfit for n in rivals) for s in starts])
        errors[f"{name}_uncertainty_deg"] = np.hypot(
            half_width(starts[:, held], curve, tolerance, joined=True), _MODEL_ERROR_DEG
        )
        result.scans += [(name, *point) for point in zip(starts[:, held], curve, strict=True)]

    columns, all_km = stage.columns(problem.spectra(depth_km), shift_s), [depth_km]
    if study.sub_events == 2:
        fit, columns, other_km = _with_second_event(
            stage, depths_km, depth_km, fit, shift_s, duration_s
        )
        all_km.append(other_km)
    synthetic = np.tensordot(fit.weights, columns, 3)
    shown = (
        np.where(stage.window, v, np.nan) / problem.weight[:, None] for v in (stage.data, synthetic)
    )
    result.add_fits(_TIME_S[span], *shown)
    appraisal = result.appraisal(
        1.0 - fit.misfit, best < len(coarse_km) - 1 and misfits.argmin() < len(misfits) - 1
    )
    for index, (angles, moments) in enumerate(zip(fit.angles, fit.moments, strict=True)):
        if moments.sum() > 0:
            peaks_s = element_s * np.arange(_TRIANGLES)
            variance = np.cov(peaks_s, aweights=moments, ddof=0) + element_s**2 / 6.0
            sizes = {"moment_nm": moments.sum() * _UNIT_NM, "duration_s": np.sqrt(24.0 * variance)}
            row = tensors.describe(angles) | sizes | {"depth_km": all_km[index]}
            result.solutions.append(row | appraisal | ({} if index else errors))
