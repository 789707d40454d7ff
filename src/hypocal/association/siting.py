"""Give each reading its site."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hypocal.association.entries import Pool, is_first_of_entry
from hypocal.runtime.pieces import whole_groups
from hypocal.stations.problems import list_problems, resolution_problems
from hypocal.stations.resolve import own_sources, resolve
from hypocal.stations.sites import sites_of
from hypocal.tables import concat, rows_of, seconds
from hypocal.tables.states import WITHOUT_SITE
from hypocal.traveltimes import phases

_REPORTED = ["network", "reported_distance_deg", "reported_azimuth_deg"]  # needed only here
_SITE_REASONS = [reason.value for reason in WITHOUT_SITE]


def _with_origins(readings: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """What `resolve` needs of the readings, which must include all those of their stations."""

    def of_entry(column: str) -> np.ndarray:
        return np.append(entries[column].to_numpy(float), np.nan)[readings["member"]]

    origin_s = of_entry("time_s")
    is_p = phases.first_wave_type(readings["code"].to_numpy()) == phases.P_WAVE
    is_p &= ~readings["clock_unknown"].to_numpy()
    first = is_first_of_entry(readings, pd.factorize(readings["station"])[0], is_p)
    return readings[["station", *_REPORTED]].assign(
        date_s=readings["time_s"].fillna(pd.Series(origin_s)),
        first_p_s=np.where(first, readings["time_s"] - origin_s, np.nan),
        origin_latitude=of_entry("latitude"),
        origin_longitude=of_entry("longitude"),
        origin_depth_km=of_entry("depth_km"),
        own_depth_km=of_entry("own_depth_km"),
        own_shift_s=of_entry("own_shift_s"),
    )


def _fit_own_sources(
    pool: Pool, rows: np.ndarray, code: np.ndarray, stations: pd.DataFrame
) -> None:
    """For the entries of these `rows` of the arrivals. `code` numbers each arrival's station."""
    entries, member = pool.entries, pool.arrivals["member"].to_numpy()
    columns = pool.arrivals[["station", "member", "code", "clock_unknown", "time_s"]]
    for some in (rows[piece] for piece in whole_groups(member[rows])):
        read = columns.iloc[some]
        read = read[is_first_of_entry(read, code[some], ~read["clock_unknown"].to_numpy())]
        onsets = read.assign(
            wave=phases.first_wave_type(read["code"].to_numpy()),
            travel_s=read["time_s"] - entries["time_s"].to_numpy()[read["member"]],
        )
        doubted, found = own_sources(onsets, entries, stations)
        entries.loc[doubted, "own_depth_km"] = found.depth_km
        entries.loc[doubted, "own_shift_s"] = found.shift_s
        entries.loc[doubted, "own_is_clear"] = found.is_clear


def _joined(lists: list[pd.DataFrame]) -> pd.DataFrame:
    """A bulletin's station lists as one table. `list_rank` is lowest for the first list."""
    stations = concat("stations", lists)
    return stations.assign(
        list_rank=np.repeat(np.arange(len(lists)) - len(lists), [len(table) for table in lists]),
        start_s=seconds(stations["start"]),
        end_s=seconds(stations["end"]),
    )


def _code_numbers(arrivals: pd.DataFrame, links: pd.DataFrame) -> np.ndarray:
    """A number for the station code, in any letter case, of each arrival and then each link."""
    named = arrivals["station"].array
    codes = pd.Series([*named.categories, *links["station"]], dtype="str").str.upper()
    number, _ = pd.factorize(codes)
    return np.r_[number[named.codes], number[len(named.categories) :]]


def _readings(arrivals: pd.DataFrame, links: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """`rows` count through the arrivals and on through the links, which have no time."""
    columns = ["station", *_REPORTED, "member", "code", "clock_unknown", "time_s"]
    is_link = rows >= len(arrivals)
    readings = arrivals[columns].iloc[rows[~is_link]].astype({"station": "str", "network": "str"})
    if is_link.any():
        more = links[["station", "member"]].iloc[rows[is_link] - len(arrivals)]
        readings = pd.concat([readings, more.assign(code=phases.UNNAMED, clock_unknown=False)])
    return readings.reset_index(drop=True)


def attach_sites(
    pool: Pool, lists: Mapping[str, list[pd.DataFrame]], links: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the arrivals `site`, `place` and `site_reason`; return sites and station problems.

    The differential times in `links` get their `site` too. An entry whose origin does not fit its
    first P times gets `own_depth_km`, `own_shift_s` and `own_is_clear` (`stations/onsets.py`).
    """
    arrivals, n_arrivals = pool.arrivals, len(pool.arrivals)
    bulletin_of_link = pool.entries["bulletin"].to_numpy()[links["member"]]
    middle = pool.entries[["latitude", "longitude"]].median()
    code = _code_numbers(arrivals, links)
    listed = np.full(len(code), -1)  # each reading's row among the stations `in_use`
    reason = np.full(len(code), -1, np.int8)
    is_displaced = np.zeros(len(code), dtype=bool)
    in_use: list[pd.DataFrame] = []
    problems = []
    pool.entries = pool.entries.assign(own_depth_km=np.nan, own_shift_s=np.nan, own_is_clear=False)
    for name, tables in lists.items():
        stations = _joined(tables)
        mine = np.flatnonzero(np.r_[arrivals["bulletin"] == name, bulletin_of_link == name])
        _fit_own_sources(pool, mine[mine < n_arrivals], code, stations)
        for rows in (mine[some] for some in whole_groups(code[mine])):
            readings = _with_origins(_readings(arrivals, links, rows), pool.entries)
            found = resolve(readings, stations)
            problems.append(resolution_problems(name, readings, stations, found))
            listed[rows] = found.row
            reason[rows] = rows_of(_SITE_REASONS, found.reason)
            is_displaced[rows] = found.is_displaced
        problems.append(list_problems(stations, middle["latitude"], middle["longitude"]))
        mine = mine[listed[mine] >= 0]
        used = np.flatnonzero(np.bincount(listed[mine]))
        listed[mine] = sum(map(len, in_use)) + np.searchsorted(used, listed[mine])
        in_use.append(stations.iloc[used])

    sites, site_of_listed = sites_of(pd.concat(in_use, ignore_index=True))
    site = np.append(site_of_listed, -1)[listed]
    sites["misplaced"] = sites["site"].isin(site[is_displaced])
    links["site"] = site[n_arrivals:]
    arrivals["site"] = site[:n_arrivals]
    arrivals["place"] = np.append(sites["place"], -1)[site[:n_arrivals]]
    arrivals["site_reason"] = pd.Categorical.from_codes(reason[:n_arrivals], _SITE_REASONS)
    for column in _REPORTED:
        del arrivals[column]
    return sites, concat("station_problems", problems).drop_duplicates(ignore_index=True)
