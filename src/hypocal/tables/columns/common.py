"""Columns that tables of several subjects share."""

from hypocal.tables.definition import Column, integer, number, text, time

EVENT_ID = text("event_id", "The event, as in `catalogue`.")
CLUSTER = text("cluster", "The cluster, as in `clusters`.")
BULLETIN = text("bulletin", "The bulletin's name in the config.")
STATION = text("station", "Station code.")
SITE = integer("site", "The station's position, as in `sites`.")
READING = integer("reading", "The reading, as in `arrivals`.")
MAGNITUDE = number("magnitude", None, "The event's magnitude, as in `catalogue`.")


def position(of: str, prefix: str = "") -> tuple[Column, ...]:
    return (
        number(f"{prefix}latitude", "°", f"Latitude of {of}."),
        number(f"{prefix}longitude", "°", f"Longitude of {of}."),
    )


HYPOCENTRE = (
    time("time", "Origin time."),
    *position("the epicentre"),
    number("depth_km", "km", "Depth below sea level."),
)


BESIDE_1D = (
    number(
        "latitude_1d", "°", "Latitude of the 1-D solution; null unless a 3-D Earth replaced it."
    ),
    number("longitude_1d", "°", "Its longitude."),
    number("depth_1d_km", "km", "Its depth."),
)


def ellipse(meaning: str, prefix: str = "") -> tuple[Column, ...]:
    """`meaning` is that of the semi-major axis, and says which ellipse this is."""
    return (
        number(f"{prefix}semi_major_km", "km", meaning),
        number(f"{prefix}semi_minor_km", "km", "Semi-minor axis of that ellipse."),
        number(f"{prefix}major_azimuth_deg", "°", "Azimuth of its major axis."),
    )


def file_and_line(of: str, prefix: str = "") -> tuple[Column, ...]:
    return (
        text(f"{prefix}file", f"The input file that holds {of}."),
        integer(f"{prefix}line", "Its line in that file, from 1."),
    )
