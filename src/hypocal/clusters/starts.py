"""Where each event starts in its cluster."""

import numpy as np
import pandas as pd

from hypocal.location.depth_priors import may_be_deep
from hypocal.location.status import fits_badly
from hypocal.maths.ellipses import ELLIPSE_COLUMNS
from hypocal.tables import rows_of

_QUALITY = ["n_used", *ELLIPSE_COLUMNS, "time_uncertainty_s", "depth_basis", "depth_uncertainty_km"]


def starting_points(events: pd.DataFrame, locations: pd.DataFrame) -> pd.DataFrame:
    """`events`, with each one's single-event solution, or else its reported one, as `start_`."""
    events = events.reset_index(drop=True)
    ours = locations.iloc[rows_of(locations["event_id"], events["event_id"])].reset_index(drop=True)
    # A solution that fits badly is a worse start than the agency's.
    is_poor = fits_badly(ours["status"]) & events["latitude"].notna()
    ours = ours.mask(is_poor).assign(n_used=ours["n_used"])
    starts = {
        f"start_{name}": ours[name].fillna(events[name])
        for name in ("time", "latitude", "longitude", "depth_km")
    }
    starts["start_depth_km"] = starts["start_depth_km"].fillna(10.0).clip(upper=750.0)
    return events.assign(
        **starts,
        single_depth_km=ours["depth_km"],
        keeps_depth=may_be_deep(ours),
        ground_depth_km=ours["ground_depth_km"].fillna(np.minimum(starts["start_depth_km"], 0.0)),
    ).join(ours[_QUALITY])
