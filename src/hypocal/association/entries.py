"""All bulletins in one set of tables, keyed by entry: one event as one bulletin lists it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hypocal import phases
from hypocal.formats.bulletins import Bulletin
from hypocal.location.readings import reported_codes
from hypocal.robust import first_of_group, group_median
from hypocal.stations.problems import list_problems, resolution_problems
from hypocal.stations.resolve import resolve
from hypocal.stations.sites import sites_of
from hypocal.tables import concat, rows_of, seconds

ENTRY_COLUMNS = ["bulletin", "time_s", "latitude", "longitude", "depth_km", "file", "line"]


@dataclass
class Pool:
    """`origins`, `arrivals` and `magnitudes` have `member`, a row of `entries` or -1."""

    entries: pd.DataFrame
    origins: pd.DataFrame
    arrivals: pd.DataFrame
    magnitudes: pd.DataFrame


def pool_bulletins(bulletins: Mapping[str, Bulletin]) -> Pool:
    tables = {
        kind: concat(
            kind, (getattr(b, kind).assign(bulletin=name) for name, b in bulletins.items())
        )
        for kind in ("origins", "arrivals", "magnitudes")
    }
    keys = {kind: table["bulletin"] + "\n" + table["event_id"] for kind, table in tables.items()}
    known = pd.concat([keys["origins"], keys["arrivals"]]).dropna().unique()
    for kind, table in tables.items():
        table["member"] = rows_of(known, keys[kind])
    origins, arrivals = tables["origins"], tables["arrivals"]
    arrivals["reading"] = np.arange(len(arrivals))
    arrivals["time_s"] = seconds(arrivals["time"])
    arrivals["code"] = reported_codes(arrivals)

    leading = origins.assign(time_s=seconds(origins["time"]))
    leading = leading.sort_values("preferred", ascending=False, kind="stable")
    entries = leading.drop_duplicates("member").set_index("member")[ENTRY_COLUMNS]
    entries = entries.reindex(range(len(known)))
    # An entry without an origin is dated by its readings.
    listed = arrivals[arrivals["member"] >= 0]
    timed = listed[listed["time_s"].notna()]
    middle_s = group_median(timed["member"].to_numpy(), timed["time_s"].to_numpy(), len(known))
    sound = timed[timed["time_s"] > middle_s[timed["member"]] - 1500.0]
    entries = entries.fillna(sound.groupby("member")[["time_s"]].min())
    entries = entries.fillna(listed.groupby("member")[["bulletin", "file", "line"]].first())
    entries["order"] = rows_of(list(bulletins), entries["bulletin"])
    return Pool(entries.reset_index(drop=True), origins, arrivals, tables["magnitudes"])


def is_first_of_entry(
    arrivals: pd.DataFrame, station: np.ndarray, eligible: np.ndarray
) -> np.ndarray:
    """Mask of each entry's earliest first-P and earliest first-S reading at each station."""
    wave = phases.first_wave_type(arrivals["code"].to_numpy())
    member, time_s = arrivals["member"].to_numpy(), arrivals["time_s"].to_numpy()
    group = pd.factorize((member * (station.max(initial=0) + 2) + station) * 3 + wave)[0]
    order = np.argsort(time_s, kind="stable")
    eligible = eligible & (wave >= 0) & (member >= 0) & np.isfinite(time_s)
    first = np.zeros(len(order), dtype=bool)
    first[order] = first_of_group(group[order], eligible[order], len(order))
    return first


def attach_sites(
    pool: Pool, lists: Mapping[str, list[pd.DataFrame]], links: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the arrivals `site`, `place` and `site_reason`; return sites and station problems.

    The differential times in `links` get their `site` too, as readings without a time.
    """
    asked = links[["station", "member"]].assign(
        bulletin=pool.entries["bulletin"].to_numpy()[links["member"]],
        code=phases.UNNAMED,
        clock_unknown=False,
    )
    arrivals = pd.concat([pool.arrivals, asked], ignore_index=True) if len(links) else pool.arrivals

    def entry_values(column: str) -> np.ndarray:
        return np.append(pool.entries[column].to_numpy(float), np.nan)[arrivals["member"]]

    origin_s = entry_values("time_s")
    is_p = (phases.first_wave_type(arrivals["code"].to_numpy()) == 0) & ~arrivals["clock_unknown"]
    first = is_first_of_entry(arrivals, pd.factorize(arrivals["station"])[0], is_p.to_numpy())
    readings = arrivals[
        ["station", "network", "reported_distance_deg", "reported_azimuth_deg"]
    ].assign(
        date_s=arrivals["time_s"].fillna(pd.Series(origin_s)),
        first_p_s=np.where(first, arrivals["time_s"] - origin_s, np.nan),
        **{f"origin_{name}": entry_values(name) for name in ENTRY_COLUMNS[2:5]},
    )
    middle = pool.entries[["latitude", "longitude"]].median()
    entry_row, reason = np.full(len(arrivals), -1), np.full(len(arrivals), None)
    in_use: list[pd.DataFrame] = []
    problems = []
    for name, tables in lists.items():
        stations = concat("stations", tables)
        stations = stations.assign(
            list_rank=np.repeat(np.arange(len(tables)) - len(tables), [len(t) for t in tables]),
            start_s=seconds(stations["start"]),
            end_s=seconds(stations["end"]),
        )
        rows = np.flatnonzero(arrivals["bulletin"] == name)
        found = resolve(readings.iloc[rows], stations)
        problems += [
            resolution_problems(name, readings.iloc[rows], stations, found),
            list_problems(stations, *middle),
        ]
        used, inverse = np.unique(found.row[found.row >= 0], return_inverse=True)
        entry_row[rows[found.row >= 0]] = sum(map(len, in_use)) + inverse
        reason[rows] = found.reason
        in_use.append(stations.iloc[used])
    sites, site_of_entry = sites_of(pd.concat(in_use, ignore_index=True))
    site, count = np.append(site_of_entry, -1)[entry_row], len(pool.arrivals)
    pool.arrivals["site"], links["site"] = site[:count], site[count:]
    pool.arrivals["place"] = np.append(sites["place"], -1)[site[:count]]
    pool.arrivals["site_reason"] = reason[:count]
    return sites, concat("station_problems", problems).drop_duplicates(ignore_index=True)
