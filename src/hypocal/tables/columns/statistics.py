"""Measures of the catalogue and of the bulletins behind it."""

from hypocal.tables.columns.clusters import (
    CALIBRATION,
    CALIBRATION_LEVEL,
    MEDIAN_DEPTH,
    TIME_CALIBRATED,
    TRIAL,
)
from hypocal.tables.columns.common import CLUSTER, EVENT_ID, MAGNITUDE, position
from hypocal.tables.definition import Column, Folder, Table, flag, integer, number, text, time

_SOURCE_OF_ORIGINS = (
    text("bulletin", "The bulletin, as in `origins`; `hypocal` for our own locations."),
    text("author", "The agency, as in `origins`; for ours, the `method`."),
)
_PERIOD = text(
    "period",
    "`all`, or one of the spans that `report.periods` makes: `before DATE`, `DATE to DATE` or "
    "`from DATE`. A span holds its start, and not its end.",
)
_LIMIT = number("limit_deg", "°", "Only the stations within this distance were used.")
_SECTION = text("section", "The section's name in the config.")
_ALONG = number("along_km", "km", "Distance along the section from its start.")
_DEPTH_SOURCE = text(
    "source",
    "Whose depth is compared: a bulletin and its author; or NAME, for a column `NAME_depth_km` of "
    "the file of waveform depths; or `hypocal single`, where the readings resolved the depth.",
)


def _interval(statistic: str) -> tuple[Column, ...]:
    return tuple(
        number(f"{statistic}_{side}_km", "km", f"{end} end of the interval of `{statistic}_km`.")
        for side, end in (("low", "Lower"), ("high", "Upper"))
    )


def _mislocation(period: Column) -> tuple[Column, ...]:
    return (
        *_SOURCE_OF_ORIGINS,
        integer("n", "Its origins of GT5 events."),
        number("median_km", "km", "Median distance of those from the GT5 epicentres."),
        number("mean_km", "km", "Mean distance."),
        number("p90_km", "km", "90th percentile of the distances."),
        number("max_km", "km", "Largest distance."),
        period,
        integer("n_clusters", "Clusters that those events belong to."),
        *(column for name in ("median", "mean", "p90", "max") for column in _interval(name)),
        number("bias_east_km", "km", "How far east of the GT5 epicentres they lie, on average."),
        number("bias_north_km", "km", "How far north, on average."),
        number("bias_km", "km", "Length of that mean offset."),
        number("bias_azimuth_deg", "°", "Its azimuth, from the GT5 epicentre to the origin."),
        integer("n_ellipses", "Origins that state an ellipse."),
        number(
            "ellipse_coverage",
            None,
            "The share of those that are `covered` in `mislocation_vectors`; null without any.",
        ),
        number(
            "shared_readings",
            None,
            "The share of those GT5 events' used readings that this bulletin holds. Near 1, both "
            "locations come from the same picks, and the distances understate the source's error.",
        ),
        number(
            "gt_semi_major_km",
            "km",
            "Median semi-major axis of those GT5 events' own 90% ellipses. A smaller distance "
            "cannot be told from their error.",
        ),
    )


_MISLOCATION_NOTE = (
    "Events that served as references are left out. The intervals are at 90%, from resampling "
    "whole clusters, and are null with only one cluster."
)
MISLOCATION = Table(
    "mislocation",
    Folder.RESULTS,
    "source of locations, measured against the GT5 events",
    _mislocation(text("period", "Always `all`.")),
    _MISLOCATION_NOTE,
)
MISLOCATION_BY_PERIOD = Table(
    "mislocation_by_period",
    Folder.STATISTICS,
    "source of locations and period, measured against the GT5 events",
    _mislocation(_PERIOD),
    _MISLOCATION_NOTE,
)
MISLOCATION_VECTORS = Table(
    "mislocation_vectors",
    Folder.STATISTICS,
    "other origin of a GT5 event that did not serve as a reference",
    (
        EVENT_ID,
        *_SOURCE_OF_ORIGINS,
        CLUSTER,
        time("time", "The GT5 event's origin time."),
        *position("the GT5 epicentre"),
        number("east_km", "km", "How far east of it the other origin lies."),
        number("north_km", "km", "How far north of it."),
        number("error_km", "km", "Distance between the two."),
        number(
            "covered",
            None,
            "1 if the offset lies within the joint 90% ellipse of the two, else 0; null if the "
            "origin has no ellipse. An agency's is taken as at 90%, whatever level it uses.",
        ),
        number("gt_semi_major_km", "km", "Semi-major axis of the GT5 epicentre's 90% ellipse."),
        integer("n_used", "Readings used for the GT5 location."),
        integer(
            "n_shared",
            "Those that the origin's bulletin holds, if only as a duplicate under the same station "
            "code. All of them for our own origins, and none for a catalogue without readings.",
        ),
    ),
)
NETWORK_TRIALS = Table(
    "network_trials",
    Folder.STATISTICS,
    "sampled GT5 event and distance limit, located alone and without corrections",
    (_LIMIT, *TRIAL),
    "Trials that use fewer than five readings are left out, and so are events that served as "
    "references.",
)
NETWORK_TRIAL_MEDIANS = Table(
    "network_trial_medians",
    Folder.STATISTICS,
    "distance limit and band of secondary gap in `network_trials`",
    (
        _LIMIT,
        number("from_gap_deg", "°", "Lower edge of the band, itself inside it."),
        number("to_gap_deg", "°", "Upper edge of the band."),
        integer("n", "Trials in it."),
        number("median_km", "km", "Median of their `error_km`."),
        number("p90_km", "km", "90th percentile of it."),
    ),
)
CLUSTER_SUMMARY = Table(
    "cluster_summary",
    Folder.STATISTICS,
    "cluster that gives the catalogue a location",
    (
        CLUSTER,
        *position("the cluster, as in `clusters`"),
        MEDIAN_DEPTH,
        time("start", "Origin time of its first event in the catalogue."),
        time("end", "Origin time of its last."),
        number("largest_magnitude", None, "Of those events, whatever its type."),
        integer("n_events", "Events that take their location in the catalogue from it."),
        integer("n_gt5", "Those with a `gt_km` of 5 or less."),
        integer("n_gt3", "Those with a `gt_km` of 3 or less."),
        CALIBRATION,
        CALIBRATION_LEVEL,
        TIME_CALIBRATED,
        text("reference_sources", "The `source` of its used references, joined by commas."),
    ),
)
ANOMALY_BINS = Table(
    "anomaly_bins",
    Folder.STATISTICS,
    "cluster and bin of distance or azimuth",
    (
        text("cluster", "The cluster; null for all together."),
        text("by", "`distance` or `azimuth`."),
        number("from_deg", "°", "Lower edge of the bin, itself inside it."),
        number("to_deg", "°", "Upper edge of the bin."),
        integer("n", "Rows of `path_anomalies` in it, of Pg, Pn or P with a `first_anomaly_s`."),
        number("median_s", "s", "Median of their `first_anomaly_s`: positive is late."),
        number("p10_s", "s", "10th percentile of it."),
        number("p90_s", "s", "90th percentile of it."),
    ),
)
COMPLETENESS = Table(
    "completeness",
    Folder.STATISTICS,
    "period",
    (
        _PERIOD,
        integer("n", "Events with a magnitude, of whatever type."),
        integer("n_complete", "Those at or above the magnitude of completeness."),
        number(
            "completeness",
            None,
            "Magnitude of completeness: the fullest bin of 0.1, plus 0.2. This and the next "
            "three are null if `n_complete` is under 50.",
        ),
        number("completeness_uncertainty", None, "One standard error, by resampling."),
        number("b_value", None, "Gutenberg and Richter's b, by Tinti and Mulargia (1987)."),
        number(
            "b_value_uncertainty",
            None,
            "One standard error, by resampling, with the effect of the threshold's error.",
        ),
    ),
)
DEPTH_DISTRIBUTIONS = Table(
    "depth_distributions",
    Folder.STATISTICS,
    "region and kind of evidence for a depth",
    (
        text("region", "Flinn-Engdahl name; null for all regions together."),
        text("depth_basis", "As in `catalogue`."),
        integer("n", "Events."),
        number("p10_km", "km", "10th percentile of their depths."),
        number("median_km", "km", "Median depth."),
        number("p90_km", "km", "90th percentile of their depths."),
        number("max_km", "km", "Greatest depth."),
    ),
)
DEPTH_COMPARISON = Table(
    "depth_comparison",
    Folder.STATISTICS,
    "depth in `waveform_depths` and other depth of its event",
    (
        _DEPTH_SOURCE,
        text("event_id", "The event, as in `catalogue`; null if none matches."),
        time("time", "Origin time in the file of waveform depths."),
        *position("the epicentre in that file"),
        number(
            "magnitude",
            None,
            "That file's magnitude. Without one, rows of a bulletin or of ours take the "
            "catalogue's.",
        ),
        number("waveform_depth_km", "km", "The waveform depth, as given."),
        number("depth_km", "km", "The source's depth. An agency's counts even if it was held."),
        number("difference_km", "km", "`depth_km` minus `waveform_depth_km`: positive is deeper."),
    ),
)
DEPTH_DIFFERENCES = Table(
    "depth_differences",
    Folder.STATISTICS,
    "source of depths in `depth_comparison`",
    (
        _DEPTH_SOURCE,
        integer("n", "Depths compared."),
        number("median_km", "km", "Median of the absolute differences."),
        number("max_km", "km", "Largest absolute difference."),
        integer("n_over_15_km", "Absolute differences of more than 15 km."),
        number("bias_km", "km", "Median signed difference: positive if the source is deeper."),
    ),
)
SECTIONS = Table(
    "sections",
    Folder.STATISTICS,
    "event in the swath of each of `report.sections`",
    (
        _SECTION,
        EVENT_ID,
        _ALONG,
        number("across_km", "km", "Distance from its axis: positive to the left, facing its end."),
        number("depth_km", "km", "Depth below sea level, as in `catalogue`."),
        number("depth_uncertainty_km", "km", "Half-width of its 90% interval, as in `catalogue`."),
        text("depth_basis", "As in `catalogue`."),
        MAGNITUDE,
        text("method", "As in `catalogue`."),
    ),
)
SWATHS = Table(
    "swaths",
    Folder.STATISTICS,
    "point along each of `report.sections`, 200 to a section",
    (
        _SECTION,
        _ALONG,
        number(
            "least_km",
            "km",
            "Lowest elevation above sea level across the swath; null with `relief: false`.",
        ),
        number("mean_km", "km", "Mean elevation across it."),
        number("greatest_km", "km", "Highest elevation across it."),
        flag("fault", "Whether one of `report.faults` crosses the axis nearest to this point."),
    ),
)

TABLES = (
    MISLOCATION,
    MISLOCATION_BY_PERIOD,
    MISLOCATION_VECTORS,
    NETWORK_TRIALS,
    NETWORK_TRIAL_MEDIANS,
    CLUSTER_SUMMARY,
    ANOMALY_BINS,
    COMPLETENESS,
    DEPTH_DISTRIBUTIONS,
    DEPTH_COMPARISON,
    DEPTH_DIFFERENCES,
    SECTIONS,
    SWATHS,
)
