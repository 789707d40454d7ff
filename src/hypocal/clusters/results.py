"""A solved cluster as tables."""

import numpy as np
import pandas as pd

from hypocal.clusters.event_tables import fit_rows, location_rows
from hypocal.clusters.hdc.state import State
from hypocal.clusters.outcome import Calibrated
from hypocal.clusters.own_crust import speed_ratios
from hypocal.clusters.path_anomalies import path_anomalies
from hypocal.clusters.path_terms import path_terms
from hypocal.clusters.solve import Solution
from hypocal.clusters.status import cluster_status, side_clauses
from hypocal.crust.search import FoundCrust
from hypocal.maths.axes import EPICENTRE
from hypocal.maths.ellipses import ellipse_of
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.maths.sphere import coordinates
from hypocal.tables import frame, timestamps
from hypocal.tables.states import Method, Reason, ReferenceStatus, StationProblem
from hypocal.traveltimes.layers import Crust
from hypocal.traveltimes.phases import ANY_P, ANY_S

_POOR_COVERAGE = 0.7
_POOR_BULLETIN_COVERAGE = 0.8
_POOR_SHARE_LOCATED = 0.8


def _layers(found: FoundCrust, start: Crust) -> pd.DataFrame:
    crust = found.crust
    table = pd.DataFrame(
        {"top_km": crust.top_km, "vp_km_s": crust.vp_km_s, "vs_km_s": crust.vs_km_s}
    )
    table["boundary"] = pd.Series({crust.conrad: "conrad", crust.moho: "moho"})
    above = np.clip(np.searchsorted(start.top_km, crust.top_km, "right") - 1, 0, start.moho - 1)
    row = np.where(table.index < crust.moho, above, table.index - crust.moho + start.moho)
    table[["start_vp_km_s", "start_vs_km_s"]] = np.transpose([start.vp_km_s, start.vs_km_s])[row]
    table[["topography_vp_km_s", "topography_vs_km_s"]] = crust.topography_km_s or np.nan
    return table.join(found.layers)


def _station_corrections(found: FoundCrust, sites: pd.DataFrame) -> pd.DataFrame:
    """The first P and S delays that were found together with the crust."""
    if found.fitted is None:
        return frame("station_corrections")
    problem = found.fitted.problem
    _, first, count = np.unique(problem.delay, return_index=True, return_counts=True)
    columns = {
        "site": problem.site[first],
        "station": sites["station"].to_numpy()[problem.site[first]],
        "correction_s": found.fitted.delays_s,
        "phase": pd.Series(problem.phase[first]).map({ANY_P: "P", ANY_S: "S"}),
        "n": count,
    }
    return pd.DataFrame(columns).dropna()


def _odd_spans(solution: Solution, sites: pd.DataFrame) -> list[tuple[str, str]]:
    """Each station with an odd span, and that span in words."""
    texts = []
    for span in solution.parts[0].relocated.odd_spans:
        start, end = timestamps(np.array([span.first_s, span.last_s])).strftime("%Y-%m-%d %H:%M")
        text = f"its times are {span.offset_s:+.1f} s off between {start} and {end}"
        texts.append((sites["station"].iloc[span.site], text))
    return texts


def _side_warnings(solution: Solution) -> list[str]:
    """About the crust and the checks."""
    warnings, coverage = list(solution.crust.warnings), solution.halves.coverage
    if coverage < _POOR_COVERAGE:
        warnings.append(
            f"Two halves of the stations agree within their ellipses for only {coverage:.0%} of "
            "the events, so the relative ellipses are too small."
        )
    if (apart := solution.halves.of_bulletins).coverage < _POOR_BULLETIN_COVERAGE:
        warnings.append(
            f"Solved from each alone, {' and '.join(solution.halves.bulletins)} agree within their "
            f"ellipses for only {apart.coverage:.0%} of {apart.n_events} events. Relative ellipses "
            f"from one bulletin's picks should be about {apart.widening:.1f} times as wide."
        )
    return warnings


def _warnings(solution: Solution, sites: pd.DataFrame, n_located: int, n_members: int) -> list[str]:
    references = solution.calibration.references
    warnings = list(solution.calibration.hypocentroid.warnings)
    warnings += [
        f"Station {station}: {text}. That span has its own path terms, and calibrates nothing."
        for station, text in _odd_spans(solution, sites)
    ]
    warnings += [
        f"The reference at {row.file}, line {row.line} is {row.misfit_km:.1f} km from where the"
        " others put it, and is not used."
        for row in references[
            references["status"] == ReferenceStatus.CONTRADICTS_OTHERS
        ].itertuples()
    ]
    if n_located < _POOR_SHARE_LOCATED * n_members:
        warnings.append(
            f"{n_members - n_located} of {n_members} events are too weakly linked, and are"
            " located one by one."
        )
    return warnings + _side_warnings(solution)


def _solution_columns(solution: Solution) -> dict[str, object]:
    states = [part.relocated.state for part in solution.parts]
    hypocentroid = solution.calibration.hypocentroid
    latitude, longitude = coordinates(states[0].hypocentres.centre)
    columns: dict[str, object] = {
        **solution.calibration.columns,
        **speed_ratios(states),
        "latitude": latitude,
        "longitude": longitude,
        "status": cluster_status(solution),
        "placed_by": str(hypocentroid.placed_by),
        "crust": solution.crust.status,
        "time_calibrated": hypocentroid.time_calibrated,
        "split_half_coverage": solution.halves.coverage,
        "split_half_median_km": solution.halves.median_km,
        "bulletin_check_between": " and ".join(solution.halves.bulletins) or None,
        "bulletin_check_n_events": solution.halves.of_bulletins.n_events,
        "bulletin_check_coverage": solution.halves.of_bulletins.coverage,
        "bulletin_check_median_km": solution.halves.of_bulletins.median_km,
    }
    if hypocentroid.is_calibrated:
        major_km, minor_km, major_deg = ellipse_of(hypocentroid.covariance[EPICENTRE, EPICENTRE])
        columns |= {
            "calibration": str(hypocentroid.method),
            "calibration_level_km": major_km,
            "calibration_semi_minor_km": minor_km,
            "calibration_major_azimuth_deg": major_deg,
        }
    return columns


def _differential_spread_s(core: State) -> float:
    sizes_s = np.abs(core.fit.residual_s[core.readings.pairs] @ [1.0, -1.0])
    return float(MAD_TO_SIGMA * np.median(sizes_s)) if len(sizes_s) else np.nan


def tables_of(
    name: str, solution: Solution, start: Crust, members: pd.DataFrame, sites: pd.DataFrame
) -> Calibrated:
    ids, hypocentroid = members["event_id"].to_numpy(), solution.calibration.hypocentroid
    locations = pd.concat([location_rows(part, solution, ids) for part in solution.parts])
    fits = pd.concat([fit_rows(part, ids) for part in solution.parts])
    located = locations[locations["located"]]
    row = _solution_columns(solution) | {
        "n_events": len(located),
        "depth_km": located["depth_km"].median(),
        "named": members["named"].any(),
        "n_selected": len(members),
        "n_core": located["core"].sum(),
        "n_gt5": (located["gt_km"] <= 5).sum(),
        "n_used": fits["used"].sum(),
        "n_outliers": (fits["reason"] == Reason.CLUSTER_OUTLIER).sum(),
        "differential_spread_s": _differential_spread_s(solution.parts[0].relocated.state),
        "warnings": "\n".join(_warnings(solution, sites, len(located), len(members))) or None,
    }
    references, spans = solution.calibration.references, _odd_spans(solution, sites)
    tables = {
        "clusters": pd.DataFrame([row]).infer_objects(),
        "cluster_locations": locations,
        "cluster_fits": fits,
        "path_terms": path_terms([part.relocated.state for part in solution.parts]),
        "cluster_notes": pd.DataFrame(
            [(False, text) for text in side_clauses(solution)]
            + [(True, text) for text in _side_warnings(solution)],
            columns=["is_warning", "text"],
        ),
        "crusts": _layers(solution.crust, start),
        "station_corrections": _station_corrections(solution.crust, sites),
        "references": references.assign(
            used=references["used"] & (hypocentroid.method == Method.INDIRECT)
        ),
        "station_problems": pd.DataFrame(
            [(station, f"in cluster {name}, {text}") for station, text in spans],
            columns=["station", "detail"],
        ).assign(problem=str(StationProblem.CLOCK_OR_POSITION_CHANGED)),
    }
    if hypocentroid.method == Method.DIRECT:
        tables["calibrating_stations"] = hypocentroid.paths
    if hypocentroid.time_calibrated:
        tables["path_anomalies"] = path_anomalies(
            [part.relocated for part in solution.parts], sites
        )
    return Calibrated(
        **{key: frame(key, table.assign(cluster=name)) for key, table in tables.items()}
    )
