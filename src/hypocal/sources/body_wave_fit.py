"""Weighted teleseismic records: their alignment in time, and their fit at one depth."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from hypocal.sources import body_waves as bw
from hypocal.sources import tensors
from hypocal.sources.couple_fit import Fit, Normal
from hypocal.sources.records import Record, azimuth_weights

TIME_S = np.arange(bw.N_SAMPLES) * bw.STEP_S - bw.LEAD_S  # from the predicted direct wave
UNIT_NM = 1e18
_COMMON_SHIFT_S = 22.0  # a wrong depth or origin time moves all P waves, or all S waves
_OWN_SHIFT_S = {"Z": 2.5, "T": 5.0}
_SH_WEIGHT = 0.5


class Problem:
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
        self.last_s = TIME_S[len(records[0].samples) - 1]

    def spectra(self, depth_km: float) -> np.ndarray:
        """Shape (5, traces, frequencies)."""
        each = np.stack([path.spectra(depth_km) for path in self.paths], axis=1)
        return UNIT_NM * each * self.weight[:, None]

    def align(self, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For correlations (..., traces, lags): their best sum, and each wave's common lag."""
        total = 0.0
        common: list[np.ndarray] = []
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
class Stage:
    """The fit in a window that holds the depth phases."""

    problem: Problem
    window: np.ndarray
    """A mask for each trace, in the samples `span`."""
    span: slice
    elements: np.ndarray

    @property
    def data(self) -> np.ndarray:
        return self.problem.data[:, self.span] * self.window

    def columns(self, spectra: np.ndarray, shift_s: np.ndarray) -> np.ndarray:
        shifted = spectra * np.exp(-2j * np.pi * bw.FREQUENCY_HZ * shift_s[:, None])
        whole = fft.irfft((self.elements[:, None, None] * shifted[:, None]).astype(np.complex64))
        return (whole[..., self.span] * self.window).astype(float)

    def solve(
        self, depths_km: list[float], delays_s: list[float], angles: np.ndarray, shift_s: np.ndarray
    ) -> "Trial":
        """Fit and realign in turn. There is a depth, a delay and a row of `angles` a sub-event."""
        spectra = np.array(
            [
                self.problem.spectra(depth_km) * np.exp(-2j * np.pi * bw.FREQUENCY_HZ * delay_s)
                for depth_km, delay_s in zip(depths_km, delays_s, strict=True)
            ]
        )
        for turn in range(3):
            normal = Normal(self.columns(spectra, shift_s), self.data)
            if np.size(angles) < 3 * len(spectra):
                starts = (normal.fit(np.r_[np.ravel(angles), more]) for more in tensors.grid(45.0))
                angles = min(starts, key=lambda fit: fit.misfit).angles
            fit = normal.best(angles)
            if turn < 2:
                synthetic = np.einsum(
                    "eak,af,ektf->tf", fit.weights, self.elements, spectra, optimize=True
                )
                angles, shift_s = (
                    fit.angles,
                    self.problem.shifts_s(synthetic, self._common_s(shift_s)),
                )
        return Trial(depths_km, delays_s, fit, shift_s, normal, spectra)

    def _common_s(self, shift_s: np.ndarray) -> np.ndarray:
        is_p = self.problem.is_p
        return np.where(is_p, *(np.median(shift_s[m]) if m.any() else 0.0 for m in (is_p, ~is_p)))


@dataclass
class Trial:
    depths_km: list[float]
    delays_s: list[float]
    fit: Fit
    shift_s: np.ndarray
    normal: Normal
    spectra: np.ndarray
