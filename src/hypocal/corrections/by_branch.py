"""Corrections from a 3-D Earth and from a cluster's path terms, for events located alone.

    correction = G m + the cluster's path term,      error² = that of the term, or else of G m.

A pick may yet be renamed, so it gets one correction as the crustal wave and one as the mantle wave.
A path term holds at the cluster's events, and its error grows with the distance from them.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hypocal.earth.model import Paths, Region, variances_s2
from hypocal.location.readings import phase_codes, reported_codes
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.maths.sphere import unit_vectors
from hypocal.tables import rows_of
from hypocal.traveltimes import phases
from hypocal.traveltimes.receivers import Receivers
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import typical_model_error_s

_CRUSTAL = (phases.PG, phases.SG, phases.LG, phases.S_MINUS_P)
_MANTLE = (phases.PN, phases.P, phases.PDIFF, phases.PKPDF, phases.SN, phases.S)
_POOR_SCALE = 3.0
_NEAREST_MANTLE_KM = 40.0


@dataclass(frozen=True)
class Picks:
    """One row a usable reading."""

    reading: np.ndarray
    event: np.ndarray
    wave: np.ndarray
    """2 for an S-P interval."""
    paths: Paths

    @classmethod
    def of(cls, starts: pd.DataFrame, arrivals: pd.DataFrame, sites: pd.DataFrame) -> "Picks":
        event, code = rows_of(starts["event_id"], arrivals["event_id"]), reported_codes(arrivals)
        wave = np.where(code == phases.UNNAMED, phases.P_WAVE, phases.wave_type(code))
        wave[code == phases.S_MINUS_P] = 2
        use = (event >= 0) & arrivals["reason"].isna().to_numpy() & (wave >= 0)
        event, site = event[use], arrivals["site"].to_numpy()[use].astype(int)
        source = unit_vectors(starts["latitude"], starts["longitude"])[event]
        depth_km = starts["depth_km"].to_numpy()[event]
        paths = Paths(code[use], source, depth_km, site, Receivers.of(sites).take(site))
        return cls(arrivals["reading"].to_numpy()[use], event, wave[use], paths)


def _from_earth(paths: Paths, event: np.ndarray, region: Region) -> np.ndarray:
    """G m, the variance that no model holds, and the model's own; NaN where it holds no path."""
    found = np.full((3, len(paths)), np.nan)
    held = np.flatnonzero(paths.is_held)
    draws_s = []
    for some, design in region.designs(paths.take(held)):
        draws_s.append(region.rough_draws_s(design.matrix))
        found[0, held[some]] = design.matrix @ region.values
        found[1, held[some]] = design.absent_s2 + (region.sizes.roughness * design.rough_s) ** 2
    if draws_s:
        found[2, held] = variances_s2(np.concatenate(draws_s), event[held])
    return found


def _from_terms(picks: Picks, host: pd.Series, terms: pd.DataFrame, codes: tuple) -> pd.DataFrame:
    """Each pick's best measured term of that branch."""
    code = phase_codes(terms["phase"])
    terms = terms.assign(wave=np.where(code == phases.S_MINUS_P, 2, phases.wave_type(code)))
    keys = ["cluster", "site", "wave"]
    terms = terms[np.isin(code, codes)].sort_values(["error_s", "phase"]).drop_duplicates(keys)
    ours = {"cluster": host.array[picks.event], "site": picks.paths.site, "wave": picks.wave}
    return pd.DataFrame(ours).merge(terms, how="left", on=keys)


def branch_corrections(
    picks: Picks, starts: pd.DataFrame, region: Region | None, terms: pd.DataFrame
) -> pd.DataFrame:
    """For the readings that either source informs. `starts` has `host` and `from_host_km`."""
    x_km, columns = picks.paths.x_km, {"reading": picks.reading}
    usual_s = region.pick_errors_s(picks.wave > 0, x_km) if region else np.nan
    for prefix, codes, names in (
        ("", _MANTLE, (phases.PN, phases.SN, -1)),
        ("crustal_", _CRUSTAL, (phases.PG, phases.SG, phases.S_MINUS_P)),
    ):
        phase = np.array(names)[picks.wave]
        in_reach = (x_km > _NEAREST_MANTLE_KM) | (picks.paths.depth_km > 20.0) | bool(prefix)
        paths = picks.paths.named(np.where(in_reach, phase, -1))
        earth_s, unmodelled_s2, model_s2 = (
            _from_earth(paths, picks.event, region) if region else np.full((3, len(x_km)), np.nan)
        )
        term = _from_terms(picks, starts["host"], terms, codes)
        drift = starts["from_host_km"].to_numpy()[picks.event] / constants.DRIFT_LENGTH_KM
        drift_s2 = np.where(
            np.isnan(earth_s), drift * typical_model_error_s(phase, x_km) ** 2, unmodelled_s2
        )
        has_term = term["term_s"].notna().to_numpy()
        columns[f"{prefix}correction_s"] = np.where(
            has_term, np.nan_to_num(earth_s) + term["term_s"], earth_s
        )
        columns[f"{prefix}error_s"] = np.sqrt(
            np.where(has_term, term["error_s"] ** 2 + drift_s2, unmodelled_s2 + model_s2)
        )
        columns[f"{prefix}pick_error_s"] = np.where(
            has_term, term["pick_error_s"], np.where(np.isnan(earth_s), np.nan, usual_s)
        )
    table = pd.DataFrame(columns | {"event_id": starts["event_id"].array[picks.event]})
    return table[table["correction_s"].notna() | table["crustal_correction_s"].notna()]


def fits_poorly(corrections: pd.DataFrame, fits: pd.DataFrame) -> pd.Series:
    """The events whose picks scatter far more than these corrections allow.

    Their errors are then of another kind, as where an entry mixes two earthquakes, and the sharp
    corrections would only shrink the ellipse about a wrong place. Rejected picks count as well.
    """
    both = corrections.merge(fits[["reading", "residual_s", "reading_error_s"]].dropna())
    error_s = np.hypot(both["reading_error_s"], both["crustal_error_s"].fillna(both["error_s"]))
    size = MAD_TO_SIGMA * (both["residual_s"].abs() / error_s).groupby(both["event_id"]).median()
    return size.index[size > _POOR_SCALE].to_series()
