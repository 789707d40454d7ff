"""Clusters, their crusts and references, and the corrections that they give to other events."""

from hypocal.tables.columns.common import (
    BESIDE_1D,
    CLUSTER,
    EVENT_ID,
    SITE,
    STATION,
    ellipse,
    file_and_line,
    position,
)
from hypocal.tables.definition import Column, Folder, Table, flag, integer, number, text, time

CALIBRATION = text(
    "calibration",
    "`direct` (by near readings) or `indirect` (by reference events); null if not calibrated.",
)
CALIBRATION_LEVEL = number(
    "calibration_level_km",
    "km",
    "Semi-major axis of the 90% ellipse of the whole cluster's position; null if not calibrated.",
)
TIME_CALIBRATED = flag("time_calibrated", "Whether the origin times are calibrated too.")
MEDIAN_DEPTH = number("depth_km", "km", "Median depth of its located events, held ones included.")
_NAMED = flag("named", "Whether the config names the cluster.")


def _p_and_s(name: str, meaning: str) -> tuple[Column, ...]:
    """A column of speeds for each wave. `{}` stands for it in the name and in the meaning."""
    return tuple(
        number(name.format(f"v{wave.lower()}"), "km/s", meaning.format(wave)) for wave in "PS"
    )


CLUSTERS = Table(
    "clusters",
    Folder.RESULTS,
    "cluster, solved or not",
    (
        text(
            "cluster",
            "The name in the config, or else where its events lay when it was selected, as "
            "`27.5N-56.1E`.",
        ),
        integer("n_events", "Events that it located. One in two clusters counts in both."),
        *position("the mean epicentre of its core; if not solved, of its selected events"),
        CALIBRATION,
        CALIBRATION_LEVEL,
        text(
            "status",
            "`calibrated`, or `relative only: …` or `not solved: …` with the reason. It also says "
            "when a solver stopped at its limit of iterations.",
        ),
        MEDIAN_DEPTH,
        _NAMED,
        integer("n_selected", "Events selected for it."),
        integer("n_core", "Located events of its core, which the others cannot move."),
        integer("n_gt5", "Located events with a `gt_km` of 5 or less."),
        TIME_CALIBRATED,
        number(
            "calibration_semi_minor_km",
            "km",
            "Semi-minor axis of the ellipse of `calibration_level_km`.",
        ),
        number("calibration_major_azimuth_deg", "°", "Azimuth of its major axis."),
        number(
            "direct_level_km",
            "km",
            "The level that direct calibration reaches, whether or not it was taken; null if it "
            "was not tried, or its stations are too few or too one-sided.",
        ),
        number(
            "direct_distance_deg",
            "°",
            "The distance limit of its readings; if no limit serves, the widest one tried.",
        ),
        number("direct_gap_deg", "°", "Azimuthal gap of its stations, from the cluster's centre."),
        integer(
            "n_direct_stations",
            "Its sites within that limit, as `calibrating_stations` counts them.",
        ),
        number(
            "largest_site_move_km",
            "km",
            "The farthest that the direct calibration moves if one site is left out.",
        ),
        number(
            "indirect_level_km",
            "km",
            "The level that indirect calibration reaches, whether or not it was taken; null if it "
            "was not tried, or has no reference.",
        ),
        integer("n_references", "The reference events behind that level."),
        number(
            "direct_indirect_km",
            "km",
            "Distance between the positions that the two calibrations give, where both succeed.",
        ),
        integer("n_used", "Used picks of its located events, without differential times."),
        integer("n_outliers", "Picks of those events that the cleaning set aside."),
        number(
            "split_half_coverage",
            None,
            "Up to 200 core events are solved again from two random halves of the stations. This "
            "is the share whose two relative locations agree within their joint 90% ellipse, "
            "ideally 0.9. Null if the check is off, or under eight events can be compared.",
        ),
        number("split_half_median_km", "km", "Median distance between those two locations."),
        number(
            "differential_spread_s",
            "s",
            "1.48 times the median size of the residuals of the core's differential times, "
            "outliers included. Null without any.",
        ),
        text(
            "bulletin_check_between",
            "The two bulletins with the most picks of their own. Up to 200 core events are solved "
            "again from each alone, without the picks that one copied from the other. Null if "
            "`split_half_check` is off, or under eight events can be compared.",
        ),
        integer("bulletin_check_n_events", "Events that both bulletins locate in that check."),
        number(
            "bulletin_check_coverage",
            None,
            "The share whose two relative locations agree within their joint 90% ellipse, ideally "
            "0.9. Unlike the halves, it shows errors that all of one analyst's picks share.",
        ),
        number("bulletin_check_median_km", "km", "Median distance between those two locations."),
        text(
            "crust",
            "Where its crust comes from: `as given`, `ak135`, `minimum 1-D model from …`, "
            "`fitted to …` or `not inverted: …`.",
        ),
        number(
            "vp_vs_wadati",
            None,
            "Vp/Vs from a Wadati diagram of Pg and Sg within 250 km; null below ten points.",
        ),
        number("vp_vs_wadati_uncertainty", None, "One standard error, by resampling stations."),
        number(
            "vp_vs_pairs",
            None,
            "Vp/Vs from the Sg and Pg differences between pairs of stations; null below ten pairs.",
        ),
        number("vp_vs_pairs_uncertainty", None, "One standard error, by resampling stations."),
        integer("n_vp_vs", "Pairs of a Pg and an Sg, of one event and station, behind both."),
        text(
            "placed_by",
            "What gives it its position.",
            {
                "the 3-D Earth": "the joint solve, whether or not near sites calibrate it",
                "near readings": "direct calibration in a layered crust",
                "reference events": "indirect calibration, with the joint solve if that agrees",
                "single events": "the mean of its events' own locations",
                "corrected events": "the mean of their corrected locations",
            },
        ),
        text("earth_region", "The region whose 3-D times it is solved with; null in 1-D."),
        *BESIDE_1D,
        number("calibration_level_1d_km", "km", "`calibration_level_km` of that solution."),
        text("warnings", "What to check, one warning a line; null if nothing."),
    ),
    "The columns of the crust and of the two checks are always those of the 1-D solution.",
)
REFERENCES = Table(
    "references",
    Folder.RESULTS,
    "reference event",
    (
        time("time", "The given origin time."),
        *position("the given epicentre"),
        number(
            "depth_km",
            "km",
            "The given depth; null if there is none, or the file is a bulletin or catalogue.",
        ),
        *ellipse(
            "Semi-major axis of the given ellipse, taken as at 90%. A radius gives both axes; a "
            "fault's trace gives 1,000 km along its strike."
        ),
        number("depth_uncertainty_km", "km", "As given, taken as half of the 90% interval."),
        number(
            "time_uncertainty_s",
            "s",
            "As given, taken as half of the 90% interval. If null, `time` only says which event "
            "is meant.",
        ),
        text("source", "Who or what located it. Those of one source share half their variance."),
        text("event_id", "The event that it matches; null if none."),
        text("cluster", "The cluster that it was offered to; of several, one that used it."),
        number(
            "misfit_km",
            "km",
            "Distance from where indirect calibration puts its event, even if direct calibration "
            "was taken. From a semi-major axis of 100 km on, only the distance across that axis.",
        ),
        flag(
            "used",
            "Whether it calibrated a cluster, or ties the Earth outside one. Its depth may hold "
            "its event's even if not.",
        ),
        text(
            "status",
            "The verdict of indirect calibration.",
            {
                "used": (
                    "it is in the indirect fit. The column `used` is still false if that fit was "
                    "not taken"
                ),
                "ties the 3-D Earth": "its event is in no cluster, but in the joint solve",
                "contradicts the other references": "it is set aside",
                "not needed": "the cluster has 100 better ones",
                "its event is in no solved cluster": (
                    "or the cluster could not locate the event, or tried no indirect calibration"
                ),
                "matches no event": "none is near enough in time and place",
            },
        ),
        *file_and_line("the reference"),
    ),
)
CRUSTS = Table(
    "crusts",
    Folder.RESULTS,
    "layer of a solved cluster's crust and uppermost mantle, from the top down",
    (
        CLUSTER,
        number("top_km", "km", "Depth of the layer's top below sea level."),
        *_p_and_s("{}_km_s", "{} speed."),
        text("boundary", "`conrad` or `moho` if the layer's top is that boundary."),
        *_p_and_s(
            "start_{}_km_s",
            "{} speed of the starting model at the layer's top, on the same side of the Moho.",
        ),
        *_p_and_s(
            "{}_uncertainty_km_s",
            "One standard error of the {} speed, its spread included; null if not inverted.",
        ),
        *_p_and_s(
            "{}_spread_km_s",
            "Standard deviation of the {} speed over the starts that reach the best fit; null "
            "unless two or more do, in a minimum 1-D model.",
        ),
        flag(
            "vp_resolved",
            "Whether the P speed's error is under 0.15 km/s and under 0.6 of its prior error. "
            "Never in a low-velocity layer.",
        ),
        flag("vs_resolved", "Likewise under 0.1 km/s, given ten S readings within 180 km."),
        *_p_and_s(
            "topography_{}_km_s",
            "{} speed above sea level, the same in every row; null if it is the first layer's.",
        ),
    ),
)
STATION_CORRECTIONS = Table(
    "station_corrections",
    Folder.RESULTS,
    "site and wave in the inversion of a cluster's crust",
    (
        CLUSTER,
        SITE,
        STATION,
        text("phase", "`P` or `S`: the first arrival of that type."),
        number(
            "correction_s",
            "s",
            "The delay to add to times predicted in that crust: positive is late.",
        ),
        integer("n", "Readings behind it."),
    ),
)
PATH_ANOMALIES = Table(
    "path_anomalies",
    Folder.RESULTS,
    "cluster with calibrated times, site and phase that has two used readings or more",
    (
        CLUSTER,
        SITE,
        STATION,
        text("phase", "The phase, as in `arrivals`."),
        number("distance_deg", "°", "Median epicentral distance."),
        number("azimuth_deg", "°", "Median direction from the events to the station."),
        number(
            "anomaly_s",
            "s",
            "Median of the observed time minus ak135's for this phase, from the calibrated "
            "hypocentres: positive is late.",
        ),
        number(
            "first_anomaly_s",
            "s",
            "The same against ak135's first P or S, whatever its name, from the readings that are "
            "first arrivals in the cluster's crust; null below two of those.",
        ),
        number(
            "spread_s",
            "s",
            "Robust standard deviation (Croux and Rousseeuw's Sn) of the readings behind "
            "`anomaly_s`. It is not the error of their median.",
        ),
        integer("n", "Readings behind `anomaly_s`."),
        flag("strong", "Whether there are five or more."),
    ),
)
CORRECTION_SURFACES = Table(
    "correction_surfaces",
    Folder.RESULTS,
    "datum of the kriged surfaces, or node of their trend",
    (
        text(
            "kind",
            "What the row holds.",
            {
                "anomaly": "a measurement, for one cluster, site and wave",
                "trend": "a node of the trend with distance; it has no station and no cluster",
            },
        ),
        text("wave", "`P` or `S`: the first arrival of that type."),
        STATION,
        *position("the station", prefix="station_"),
        CLUSTER,
        *position("the cluster"),
        number(
            "depth_km",
            "km",
            "Median depth of the cluster. Null for a node, and in surfaces saved without depths, "
            "which count as crustal.",
        ),
        number("distance_km", "km", "Epicentral distance of the path, or of the node."),
        number(
            "anomaly_s",
            "s",
            "`first_anomaly_s` of `path_anomalies`, or the trend's value: positive is later than "
            "ak135.",
        ),
        number(
            "error_s",
            "s",
            "For an anomaly, one standard error, the calibration's included. For a node, the "
            "standard deviation of anomalies about the trend.",
        ),
        number(
            "common_share",
            None,
            "The share of that variance which is common to a whole region. The same in every row.",
        ),
        number(
            "length_km",
            "km",
            "Distance between sources at which the correlation of the rest falls to 1/e. The same "
            "in every row.",
        ),
        flag(
            "validated",
            "Whether the trials of the run that made the surfaces showed a gain. Only then are "
            "they applied. The same in every row.",
        ),
    ),
)

TRIAL = (
    EVENT_ID,
    text("cluster", "The cluster that gives the event its calibrated location."),
    number("east_km", "km", "How far east of the calibrated epicentre the trial's lies."),
    number("north_km", "km", "How far north of it."),
    number("error_km", "km", "Distance between the two."),
    flag("covered", "Whether that offset lies within the joint 90% ellipse of the two."),
    number("semi_major_km", "km", "Semi-major axis of the trial's own 90% ellipse."),
    number("secondary_gap_deg", "°", "Secondary azimuthal gap in the trial."),
    integer("n_used", "Readings used in the trial."),
    number("rms_s", "s", "Unweighted root mean square of their residuals."),
)
CORRECTION_TRIALS = Table(
    "correction_trials",
    Folder.RESULTS,
    "sampled GT5 event and stage, in the test of the surfaces with its cluster left out",
    (
        text("stage", "`before` (located alone) or `after` (with the other clusters' surfaces)."),
        *TRIAL,
    ),
    "Both stages use only the stations for which the other clusters have anomalies.",
)
MEMBERS = Table(
    "members",
    Folder.WORK,
    "event in each cluster that it is selected for",
    (CLUSTER, EVENT_ID, _NAMED),
)

TABLES = (
    CLUSTERS,
    REFERENCES,
    CRUSTS,
    STATION_CORRECTIONS,
    PATH_ANOMALIES,
    CORRECTION_SURFACES,
    CORRECTION_TRIALS,
    MEMBERS,
)
