"""A second chance for events whose stations did not constrain them alone.

Outside a network, small errors of the model can send an event off to infinity. In the Earth those
errors are gone, so it starts again from the known event nearest to its first station.
"""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from hypocal.earth.model import NEIGHBOUR_KM
from hypocal.location.status import Status
from hypocal.maths.sphere import EARTH_RADIUS_KM, unit_vectors
from hypocal.tables import rows_of

_PLACE = ["latitude", "longitude", "depth_km"]


def with_lost_events(
    singles: pd.DataFrame, arrivals: pd.DataFrame, sites: pd.DataFrame, joint: pd.DataFrame
) -> pd.DataFrame:
    """`singles`, in which those events count as located at their new starts."""
    lost = singles["event_id"][singles["status"] == Status.UNCONSTRAINED]
    picks = arrivals[arrivals["event_id"].isin(lost) & arrivals["reason"].isna()]
    first = picks.dropna(subset="time").sort_values(["time", "reading"]).drop_duplicates("event_id")
    if first.empty or joint.empty:
        return singles
    known = joint.drop_duplicates("event_id").sort_values("event_id")
    stations = sites.iloc[first["site"].astype(int)]
    apart, nearest = cKDTree(unit_vectors(known["latitude"], known["longitude"])).query(
        unit_vectors(stations["latitude"], stations["longitude"])
    )
    is_near = np.asarray(apart) * EARTH_RADIUS_KM <= NEIGHBOUR_KM
    singles = singles.reset_index(drop=True)
    rows = rows_of(singles["event_id"], first["event_id"][is_near])
    singles.loc[rows, _PLACE] = known[_PLACE].to_numpy()[np.asarray(nearest)[is_near]]
    singles.loc[rows, "ground_depth_km"] = singles["depth_km"].clip(upper=0.0)
    singles.loc[rows, "located"] = True
    return singles
