"""How many of the readings behind our locations each bulletin holds.

A bulletin whose own picks made a GT5 location shares their errors with it, and so lies closer to it
than to the truth.
"""

import pandas as pd

from hypocal.association.picks import SAME_ONSET_S
from hypocal.tables import OURS
from hypocal.tables.states import Reason

COLUMNS = ("event_id", "bulletin", "station", "time", "used", "reason")


def shared_readings(origins: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    """For each origin, its event's `n_used` readings, and the `n_shared` that its bulletin holds.

    A pick that several bulletins list is used once, but counts for each of them.
    """
    arrivals = arrivals.loc[arrivals["event_id"].isin(origins["event_id"]), list(COLUMNS)]
    used = arrivals[arrivals["used"]].reset_index(drop=True).reset_index(names="pick")
    copies = arrivals[arrivals["reason"] == Reason.DUPLICATE].merge(
        used[["event_id", "station", "time", "pick"]],
        on=["event_id", "station"],
        suffixes=("", "_used"),
    )
    apart = (copies["time"] - copies["time_used"]).abs()
    copies = copies[apart <= pd.Timedelta(seconds=SAME_ONSET_S)]
    key = ["event_id", "bulletin"]
    held = pd.concat([t[[*key, "pick"]] for t in (used, copies)]).drop_duplicates()
    n_shared = (
        held.groupby(key).size().reindex(pd.MultiIndex.from_frame(origins[key]), fill_value=0)
    )
    n_used = used.groupby("event_id").size().reindex(origins["event_id"], fill_value=0)
    counts = pd.DataFrame({"n_used": n_used.array, "n_shared": n_shared.array}, origins.index)
    # Our other locations of the event were made from the same readings.
    return counts.assign(
        n_shared=counts["n_shared"].mask(origins["bulletin"] == OURS, counts["n_used"])
    )
