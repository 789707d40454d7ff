"""mloc's native format, MNF 1.3.3."""

import numpy as np
import pandas as pd

from hypocal.formats.text.rows import Strings, null_unless
from hypocal.formats.writers.layout import (
    Clock,
    Listing,
    interleave,
    join,
    letters,
    number,
    phase_names,
    word,
)
from hypocal.tables.states import OUTLIERS, WITHOUT_SITE, DepthBasis, Reason

HEAD, TAIL = f"{'B   hypocal':121}\n{'F   MNF v1.3.3':121}\n", "EOF\n"
DEPTH_CODES = {
    DepthBasis.FREE: "m",
    DepthBasis.NEAR_READINGS: "n",
    DepthBasis.NEAR_STATIONS: "n",
    DepthBasis.LOCAL_READINGS: "l",
    DepthBasis.PN_PG: "l",
    DepthBasis.DEPTH_PHASES: "d",
    DepthBasis.WAVEFORM: "w",
    DepthBasis.REFERENCE: "r",
    DepthBasis.USER: "r",
    DepthBasis.CLUSTER_DEFAULT: "c",
    DepthBasis.REGIONAL_DEFAULT: "c",
    DepthBasis.DEFAULT: "c",
    DepthBasis.SEARCHED: "c",  # mloc has no code for it, and takes this one as unconstrained
    DepthBasis.REPORTED: "i",
}
# A reading that is unused for any other reason has no flag, and mloc may use it.
_REASONS_OF_FLAG = {
    "x": OUTLIERS,
    "d": (
        Reason.DUPLICATE,
        Reason.FLAGGED_DUPLICATE,
        Reason.ANOTHER_PICK_USED,
        Reason.REPLACED_BY_REPICK,
    ),
    "m": WITHOUT_SITE,
    "p": (
        Reason.PHASE_NOT_MODELLED,
        Reason.NO_PHASE_FITS,
        Reason.NOT_AN_ONSET,
        Reason.AMPLITUDE_ONLY,
    ),
    "t": (Reason.UNKNOWN_CLOCK, Reason.IN_S_MINUS_P, Reason.FLAGGED_CLOCK),
    "s": (
        Reason.ZERO_WEIGHT,
        Reason.DROPPED_BY_EDIT,
        Reason.S_NOT_AFTER_P,
        Reason.FLAGGED_PHASE,
        Reason.FLAGGED_SKIP,
        Reason.FLAGGED_UNUSABLE,
    ),
}
FLAGS = {reason: flag for flag, reasons in _REASONS_OF_FLAG.items() for reason in reasons}


def _hypocentres(
    origins: pd.DataFrame, flag: str, depth_code: Strings | str, code: Strings | str
) -> Strings:
    clock = Clock(origins["time"], 2)
    error_km = number(origins["depth_uncertainty_km"], 5, 1)
    return join(
        f"H {flag} ", clock.date(" "), " ", clock.time(" "), " " * 8,
        number(origins["latitude"], 8, 4), " ",
        number(origins["longitude"], 9, 4), " ",
        number((origins["major_azimuth_deg"] + 90) % 180, 3), " ",
        number(origins["semi_minor_km"], 5, 2), " ", number(origins["semi_major_km"], 5, 2), " ",
        number(origins["depth_km"], 5, 1), " ", depth_code, " ", error_km, " ", error_km, " ",
        code, " ",
        word(origins["author"], 8), " " * 19,
    )  # fmt: skip


def render(listing: Listing) -> bytes:
    events, arrivals = listing.events, listing.arrivals
    interval = arrivals["s_minus_p_s"].notna()
    arrivals = arrivals[arrivals["time"].notna() | interval]
    event, interval = listing.event_of(arrivals), interval[arrivals.index]
    # An S-P interval stands in the minutes and seconds of its event's day.
    as_time = events["time"].dt.floor("D").array[event] + pd.to_timedelta(
        arrivals["s_minus_p_s"], "s"
    )
    clock = Clock(arrivals["time"].mask(interval, as_time.dt.as_unit("us")), 3)
    precision = np.clip(np.rint(np.log10(arrivals["precision_s"].fillna(0.01))), -3, 2)
    readings = join(
        "P ", letters(arrivals["reason"], FLAGS), " ", word(arrivals["station"], 6), " ",
        number(arrivals["distance_deg"], 6, 2), " ", number(arrivals["azimuth_deg"], 3), " ",
        letters(arrivals["phase_locked"], {True: "!"}),
        word(phase_names(arrivals).mask(interval, "S-P"), 8), " ",
        clock.date(" "), " ", clock.time(" "), " ", number(precision, 2), " ",
        number(arrivals["residual_s"], 5, 1),
        " ", word(arrivals["reported_phase"], 8), " " * 6, ".", word(arrivals["network"], 8), ".",
        word(arrivals["station"], 5), ".  .", word(arrivals["channel"], 3), " ",
        word(arrivals["author"].fillna(arrivals["bulletin"]), 8), " ",
        number(arrivals["reading"], 10),
    )  # fmt: skip
    magnitudes = join(
        "M = ",
        number(events["magnitude"], 4, 2),
        " ",
        word(events["magnitude_type"], 5),
        " ",
        word(events["author"], 106),
    )
    codes = letters(events["depth_basis"], DEPTH_CODES), word(events["calibration_code"], 4)
    return interleave(
        [
            (listing.index, join("E   ", word(events["cluster"], 117))),
            (listing.index, join("I   hypoca ", word(events["event_id"], 110))),
            (listing.index, _hypocentres(events, "=", *codes)),
            (listing.event_of(listing.origins), _hypocentres(listing.origins, " ", " ", "    ")),
            (listing.index, null_unless(events["magnitude"].notna().to_numpy(), magnitudes)),
            (event, readings),
            listing.every_event("STOP"),
        ]
    )
