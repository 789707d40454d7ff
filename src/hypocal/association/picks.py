"""Which readings can serve in location, and why the others cannot."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hypocal import phases
from hypocal.association.entries import is_first_of_entry
from hypocal.robust import first_of_group, sn_spread
from hypocal.tables import frame

SAME_PICK_S = 0.1
SAME_ONSET_S = 1.0  # two agencies' first onsets at one station
_REPICK_REACH_S = 20.0
_MLOC_FLAGS = {
    "x": "an outlier", "d": "a duplicate", "p": "an unusable phase", "s": "to be skipped",
    "t": "on a suspect clock", "*": "unusable",
}  # fmt: skip


def set_aside(arrivals: pd.DataFrame, mask: np.ndarray | pd.Series, reason: object) -> None:
    """Give the masked readings a reason, unless they have one."""
    fresh = np.asarray(mask) & arrivals["reason"].isna().to_numpy()
    if fresh.any():
        arrivals["reason"] = arrivals["reason"].mask(fresh, reason)


def is_open(arrivals: pd.DataFrame) -> np.ndarray:
    return arrivals["reason"].isna().to_numpy()


def screen(arrivals: pd.DataFrame) -> None:
    """Set aside what is unusable by itself, and pair up P and S on unknown clocks."""
    code = arrivals["code"]
    set_aside(arrivals, arrivals["amplitude_only"], "amplitude only")
    set_aside(arrivals, code == phases.NOT_AN_ONSET, "not an onset")
    set_aside(arrivals, arrivals["time_s"].isna() & arrivals["s_minus_p_s"].isna(), "no time")
    for flag, meaning in _MLOC_FLAGS.items():
        set_aside(arrivals, arrivals["flag"] == flag, f"flagged in the bulletin as {meaning}")
    set_aside(arrivals, arrivals["weight"] == 0, "zero weight in the bulletin")
    set_aside(arrivals, arrivals["site"] < 0, arrivals["site_reason"].astype("str"))
    set_aside(arrivals, code == phases.UNMODELLED, "phase not modelled")

    site, time_s = arrivals["site"].to_numpy(), arrivals["time_s"].to_numpy()
    station = pd.factorize(arrivals["member"] * (site.max(initial=0) + 2) + site)[0]
    first = is_first_of_entry(arrivals, site, is_open(arrivals))
    wave = phases.first_wave_type(code.to_numpy())
    onset_s = np.full((2, len(arrivals)), np.nan)
    onset_s[wave[first], station[first]] = time_s[first]
    interval_s = (onset_s[1] - onset_s[0])[station]
    set_aside(arrivals, first & (interval_s <= 0), "S does not follow P at this station")
    adrift = np.bincount(station, arrivals["clock_unknown"], len(arrivals))[station] > 0
    adrift &= code != phases.S_MINUS_P
    carries = adrift & first & (wave == 1) & (interval_s > 0)
    arrivals.loc[carries, "s_minus_p_s"] = interval_s[carries]
    arrivals.loc[carries, "code"] = phases.S_MINUS_P
    set_aside(arrivals, adrift & first & (wave == 0) & (interval_s > 0), "unknown clock; in S-P")
    set_aside(arrivals, adrift & ~carries, "unknown clock")


def _later_in_chain(
    keys: list[np.ndarray], time_s: np.ndarray, rank: np.ndarray, gap_s: float
) -> np.ndarray:
    """Mask of the rows that follow, in rank, another with the same keys and nearly the same
    time.
    """
    order = np.lexsort((time_s, *keys))
    breaks = np.diff(time_s[order], prepend=-np.inf) > gap_s + 1e-4
    for key in keys:
        breaks[1:] |= np.diff(key[order]) != 0
    chain = np.empty(len(order), dtype=int)
    chain[order] = np.cumsum(breaks) - 1
    best = np.full(len(order), np.iinfo(int).max)
    np.minimum.at(best, chain, rank)
    return rank > best[chain]


def mark_duplicates(arrivals: pd.DataFrame) -> None:
    """Count once a pick that several entries or authors report. The earlier reading wins."""
    code, event, place = (arrivals[name].to_numpy() for name in ("code", "event", "place"))
    wave = np.where(code == phases.S_MINUS_P, 2, phases.wave_type(code))
    time_s = np.where(wave == 2, arrivals["s_minus_p_s"], arrivals["time_s"])
    rank = arrivals["reading"].to_numpy() + len(arrivals) * (wave < 0)
    first = is_first_of_entry(arrivals, place, is_open(arrivals))
    # An unnamed pick can repeat one of either type.
    for eligible, keys, gap_s, loses in (
        (event >= 0, [event, place, wave], SAME_PICK_S, event >= 0),
        (event >= 0, [event, place], SAME_PICK_S, wave < 0),
        (first, [event, place, wave], SAME_ONSET_S, first),
    ):
        rows = np.flatnonzero(eligible & is_open(arrivals))
        later = np.zeros(len(arrivals), dtype=bool)
        later[rows] = _later_in_chain([key[rows] for key in keys], time_s[rows], rank[rows], gap_s)
        set_aside(arrivals, later & loses, "duplicate")


def apply_repicks(arrivals: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """Replace the picks that an analyst has read again; return re-pick minus original by bulletin.

    A re-pick replaces, in each entry, the nearest pick of its wave type at its station.
    """
    table = arrivals[["event", "place", "time_s", "bulletin", "member", "reading"]].assign(
        wave=phases.wave_type(arrivals["code"].to_numpy())
    )
    timed = (table["event"] >= 0) & (table["place"] >= 0) & (table["wave"] >= 0)
    timed &= table["time_s"].notna() & ~arrivals["amplitude_only"]
    is_repick = table["bulletin"].isin(names)
    pairs = table[timed & is_repick & is_open(arrivals)].merge(
        table[timed & ~is_repick], on=["event", "place", "wave"], suffixes=("", "_old")
    )
    pairs["change_s"] = pairs["time_s"] - pairs["time_s_old"]
    pairs = pairs[pairs["change_s"].abs() <= _REPICK_REACH_S].sort_values("change_s", key=abs)
    nearest = pairs.groupby(["reading", "member_old"])["time_s_old"].transform("first")
    pairs = pairs[(pairs["time_s_old"] - nearest).abs() <= SAME_PICK_S]
    set_aside(arrivals, arrivals["reading"].isin(pairs["reading_old"]), "replaced by a re-pick")
    pairs = pairs.sort_values("reading_old")
    once = pairs[first_of_group(pairs["reading"].to_numpy(), np.ones(len(pairs), bool), len(table))]
    changes = [once["change_s"][once["bulletin"] == name] for name in names]
    return frame(
        "repicks",
        {
            "bulletin": list(names),
            "n": [len(change) for change in changes],
            "median_s": [change.median() for change in changes],
            "spread_s": [sn_spread(change.to_numpy()) for change in changes],
        },
    )
