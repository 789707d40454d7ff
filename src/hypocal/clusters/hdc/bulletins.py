"""The picks of a cluster as two bulletins made them, each on its own.

Merging counts once an onset that both report. Here each bulletin gets its own pick back, unless
that is a copy. A pick is a copy if it equals the other's within their rounding, and so do most of
those that the two share at its station or for its event. Elsewhere such a match is chance, and
dropping it would leave only the picks that disagree.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hypocal.association.picks import SAME_ONSET_S
from hypocal.clusters.hdc.readings import Readings, gather
from hypocal.location.readings import reported_codes
from hypocal.tables import frame, rows_of, seconds
from hypocal.tables.states import Reason
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import Model

_FINEST_PRECISION_S = 0.002


def _onsets(arrivals: pd.DataFrame, event: np.ndarray, sites: pd.DataFrame) -> pd.DataFrame:
    interval_s = arrivals["s_minus_p_s"].to_numpy()
    columns = {
        "row": np.arange(len(arrivals)),
        "event": event,
        "place": sites["place"].to_numpy()[arrivals["site"].to_numpy(int)],
        "wave": phases.wave_type(reported_codes(arrivals)),
        "time_s": np.where(np.isnan(interval_s), seconds(arrivals["time"]), interval_s),
        "step_s": np.fmax(arrivals["precision_s"].to_numpy(), _FINEST_PRECISION_S),
    }
    return pd.DataFrame(columns)


def _shared(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Each of our onsets that they have too, beside their nearest, and whether it `is_copy`."""
    both = ours.merge(theirs, on=["event", "place", "wave"], suffixes=("", "_theirs"))
    both["apart_s"] = (both["time_s"] - both["time_s_theirs"]).abs()
    both = both.sort_values("apart_s", kind="stable").drop_duplicates("row")
    equal = both["apart_s"] < 0.95 * np.maximum(both["step_s"], both["step_s_theirs"])
    shares = [equal.groupby(both[key]).transform("mean") for key in ("place", "event")]
    return both.assign(is_copy=equal & (np.maximum(*shares) > 0.5))


@dataclass(frozen=True)
class Bulletins:
    """The tables that a cluster's readings were gathered from."""

    members: pd.DataFrame
    arrivals: pd.DataFrame
    sites: pd.DataFrame

    def independent_pair(self, member: np.ndarray, model: Model) -> dict[str, Readings]:
        """For these members: the bulletin with most picks, and the one with most of its own.

        Their `event` is a row of all members. Empty where one bulletin has all the picks.
        """
        reason = self.arrivals["reason"]
        event = rows_of(self.members["event_id"], self.arrivals["event_id"])
        usable = (reason.isna() | (reason == Reason.DUPLICATE)).to_numpy() & np.isin(event, member)
        index, names = pd.factorize(self.arrivals["bulletin"][usable], sort=True)
        if len(names) < 2:
            return {}
        arrivals = self.arrivals[usable].assign(reason=None)
        onsets, first = _onsets(arrivals, event[usable], self.sites), np.bincount(index).argmax()
        shared = _shared(onsets[index != first], onsets[index == first])
        is_own = ~onsets["row"].isin(shared["row"][shared["is_copy"]]).to_numpy()
        second = np.bincount(index, is_own & (index != first)).argmax()
        if second == first or not is_own[index == second].any():
            return {}
        # A duplicate was never named, and so takes the name of the pick that it repeats.
        same = shared[shared["apart_s"] <= SAME_ONSET_S]
        phase = arrivals["phase"].to_numpy(object, copy=True)
        for to, source in (("row", "row_theirs"), ("row_theirs", "row")):
            unnamed = same[pd.isna(phase[same[to]])]
            phase[unnamed[to]] = phase[unnamed[source]]
        arrivals, none = arrivals.assign(phase=phase), frame("differential_times")
        return {
            str(names[k]): gather(
                self.members, arrivals[is_own & (index == k)], none, self.sites, model
            )[1]
            for k in (first, second)
        }
