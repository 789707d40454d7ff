"""A solved cluster's path terms, on which the events that it could not keep are then located."""

import numpy as np
import pandas as pd

from hypocal.clusters.hdc.state import State
from hypocal.location.readings import PHASE_NAMES


def path_terms(states: list[State]) -> pd.DataFrame:
    """The core first. The attached events' terms include the core's picks, and so replace its."""
    parts = []
    for state in states:
        first, count = state.paths.first_reading, len(state.paths.keys)
        readings, weight = state.readings.take(first), state.fit.path_weight[:count]
        n_linked = np.bincount(state.paths.station_phase, state.fit.linked, count)
        columns = {
            "site": readings.site,
            "phase": PHASE_NAMES[readings.phase],
            "term_s": state.fit.path_term_s[:count],
            "error_s": np.maximum(weight, 1e-12) ** -0.5,
            "pick_error_s": state.errors.station_phase_s,
        }
        parts.append(
            pd.DataFrame(columns)[readings.is_pick & ~readings.in_odd_span & (n_linked > 0)]
        )
    return pd.concat(parts).drop_duplicates(["site", "phase"], keep="last")
