"""From the arrivals table to the records of the kernels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hypocal.location.records import READING
from hypocal.maths.groups import first_of_group, group_median, rank_in_group
from hypocal.tables import rows_of, seconds
from hypocal.traveltimes import phases
from hypocal.traveltimes.receivers import Receivers

ARRIVAL_COLUMNS = (
    "event_id", "reading", "site", "reported_phase", "time", "s_minus_p_s", "weight",
    "precision_s", "phase_locked", "edited_phase", "reason",
)  # fmt: skip
_MOST_ONSETS = 40
_EARLIEST_ONSETS = 12
_LONGEST_SPAN_S = 1500.0
_CRUSTAL = (phases.PG, phases.PB, phases.SG, phases.SB, phases.LG)

PHASE_NAMES = np.full(phases.N_REPORTED + 1, None, dtype=object)  # -1 names nothing
PHASE_NAMES[: phases.N_PHASES], PHASE_NAMES[phases.S_MINUS_P] = phases.NAMES, "S-P"


def phase_codes(names: pd.Series) -> np.ndarray:
    """The inverse of `PHASE_NAMES`."""
    known = np.flatnonzero(pd.notna(PHASE_NAMES))
    return np.append(known, -1)[rows_of(list(PHASE_NAMES[known]), names)]


def reported_codes(arrivals: pd.DataFrame) -> np.ndarray:
    """What each reading's name says, as the codes of `phases`."""
    codes = np.full(len(arrivals), phases.UNNAMED)
    for column in ("reported_phase", "edited_phase"):
        index, names = pd.factorize(arrivals[column])
        named = index >= 0
        codes[named] = np.array([*map(phases.reported_code, names)], dtype=int)[index[named]]
    return np.where(arrivals["s_minus_p_s"].notna(), phases.S_MINUS_P, codes)


def _opens_station(event: np.ndarray, place: np.ndarray) -> np.ndarray:
    return (np.diff(event, prepend=-1) != 0) | (np.diff(place, prepend=-1) != 0)


@dataclass(frozen=True)
class UsableReadings:
    """Those of some events, sorted by event, place and time."""

    records: np.ndarray
    """Of `READING`."""
    event: np.ndarray
    reading: np.ndarray
    site: np.ndarray
    reference_s: np.ndarray
    """Of each event: the reported time, from which the records count."""

    def count_by_event(self, mask: np.ndarray | slice = slice(None)) -> np.ndarray:
        return np.bincount(self.event[mask], minlength=len(self.reference_s))

    def count_stations(self) -> np.ndarray:
        return self.count_by_event(_opens_station(self.event, self.records["place"]))

    def search_onsets(self) -> tuple[np.ndarray, np.ndarray]:
        """The earliest first arrivals of each event and a sample of the rest, and their events.

        Their `rank` is their order in time, with strays from other hours last.
        """
        records = self.records
        is_first = (records["first_wave"] >= 0) & records["is_earliest"]
        n_first = self.count_by_event(is_first)[self.event]
        # A few first onsets fit a far place as well as the true one, or outvote no blunder.
        helps = np.isin(records["reported"], _CRUSTAL) & (n_first < _EARLIEST_ONSETS)
        rows = np.flatnonzero(is_first | helps | (n_first < 4))
        event, time_s = self.event[rows], records["observed_s"][rows]
        middle_s = group_median(event, time_s, len(self.reference_s))[event]
        is_stray = np.abs(time_s - middle_s) > _LONGEST_SPAN_S
        is_stray |= records["reported"][rows] == phases.S_MINUS_P
        rows = rows[np.lexsort((time_s, is_stray, event))]
        rank, count = rank_in_group(event), np.bincount(event)[event]
        stride = np.maximum((count - _EARLIEST_ONSETS) / (_MOST_ONSETS - _EARLIEST_ONSETS), 1.0)
        keep = (rank < _EARLIEST_ONSETS) | (rank // stride != (rank - 1) // stride)
        order = np.argsort(rows[keep])
        onsets = records.take(rows[keep][order])
        onsets["rank"] = rank[keep][order]
        return onsets, event[keep][order]


def _are_earliest(event: np.ndarray, place: np.ndarray, code: np.ndarray) -> np.ndarray:
    """At each station: the first pick, the first P and the first S. Also every S-P."""
    station = np.cumsum(_opens_station(event, place)) - 1
    is_interval, wave = code == phases.S_MINUS_P, phases.wave_type(code)
    earliest = is_interval.copy()
    for eligible in (~is_interval, wave == phases.P_WAVE, wave == phases.S_WAVE):
        earliest |= first_of_group(station, eligible, len(station))
    return earliest


def gather_readings(
    events: pd.DataFrame, arrivals: pd.DataFrame, sites: pd.DataFrame
) -> UsableReadings:
    """Those of `arrivals` that belong to `events` and that nothing has set aside."""
    event = rows_of(events["event_id"], arrivals["event_id"])
    usable = (event >= 0) & arrivals["reason"].isna().to_numpy()
    arrivals, event = arrivals.loc[usable, list(ARRIVAL_COLUMNS)], event[usable]
    site, code = arrivals["site"].to_numpy(int), reported_codes(arrivals)
    reference_s, is_interval = seconds(events["time"]), code == phases.S_MINUS_P
    observed_s = np.where(
        is_interval, arrivals["s_minus_p_s"], seconds(arrivals["time"]) - reference_s[event]
    )
    place, reading = sites["place"].to_numpy()[site], arrivals["reading"].to_numpy()
    receivers = Receivers.of(sites).take(site)

    records = np.zeros(len(site), READING)
    records["x"], records["y"], records["z"] = receivers.vector.T
    records["height_km"] = receivers.height_km
    records["observed_s"] = observed_s
    records["error_factor"] = arrivals["weight"].fillna(1.0).to_numpy() ** -0.5
    records["rounding_s"] = arrivals["precision_s"].fillna(0.0).to_numpy() / np.sqrt(12.0)
    records["reported"] = code
    records["first_wave"] = np.where(is_interval, phases.S_WAVE, phases.first_wave_type(code))
    records["place"] = place
    records["rank"] = reading
    records["is_locked"] = arrivals["phase_locked"]

    order = np.lexsort((reading, observed_s, place, event))
    records, event, code = records.take(order), event[order], code[order]
    records["is_earliest"] = _are_earliest(event, place[order], code)
    records["first_wave"][records["is_earliest"] & (code == phases.UNNAMED)] = phases.P_WAVE
    return UsableReadings(records, event, reading[order], site[order], reference_s)
