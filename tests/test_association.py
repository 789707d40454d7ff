from dataclasses import replace

import datasets as d
import making as m
import numpy as np
import pandas as pd
import pytest

import hypocal
from hypocal.association.events import choose_magnitudes

NETWORK = m.ring(np.arange(12) * 30, np.tile([40, 90, 140], 4))
FIN = "bulletins/iran-fin-2021"


def groups(tables):
    return {
        frozenset(zip(g["bulletin"], g["entry"], strict=True))
        for _, g in tables.origins.groupby("event_id")
    }


def test_fin_merges_alike_in_either_order():
    tables, bulletins = d.merged("fin"), d.SETS["fin"][0]
    assert 131 <= (tables.origins.groupby("event_id")["bulletin"].nunique() == 2).sum() <= 136
    turned = hypocal.associate(
        {name: d.bulletin(bulletins[name]) for name in reversed(bulletins)},
        d.stations(f"{FIN}/STATION0.HYP"),
    )
    assert groups(turned) == groups(tables)
    problems = tables.station_problems.set_index("station")
    assert problems.loc["NHDN", "problem"] == "contradicts the bulletin"


def test_a_foreign_list_in_front_does_not_move_the_fin_events():
    read = {name: d.bulletin(path) for name, path in d.SETS["fin"][0].items()}
    iran = [
        d.stations(path)
        for path in ("stations/IR_20240810.yml", "stations/BI_20240721.yml", f"{FIN}/STATION0.HYP")
    ]
    plain, risky = (
        hypocal.associate(read, iran),
        hypocal.associate(read, [d.stations("stations/isc_stalist"), *iran]),
    )
    assert (
        risky.sites["latitude"].between(22, 42).all()
        and risky.sites["longitude"].between(43, 64).all()
    )
    assert "PIR" in set(
        risky.station_problems["station"][risky.station_problems["problem"] == "code collision"]
    )
    one, two = (hypocal.locate(tables).locations for tables in (plain, risky))
    moved_km = d.distance_km(one["latitude"], one["longitude"], two["latitude"], two["longitude"])
    assert np.median(moved_km) < 0.3 and np.quantile(moved_km, 0.95) < 2.0


def test_the_caspian_event_and_the_entry_listed_twice_each_become_one():
    read = {
        "iiees": d.bulletin(d.SETS["iiees"][0]["iiees"]),
        "isc": d.bulletin(d.SETS["isc2010"][0]["isc"]),
    }
    tables = hypocal.associate(
        read,
        d.stations("stations/isc_stalist"),
        own_stations={"iiees": d.stations(d.SETS["iiees"][1][0])},
    )
    origins = tables.origins.set_index(["bulletin", "line"])["event_id"]
    assert (
        origins["iiees", 1]
        == tables.origins["event_id"][tables.origins["entry"] == "14212628"].iloc[0]
    )
    assert origins["iiees", 9742] == origins["iiees", 12526]
    assert len(tables.arrivals) == sum(len(bulletin.arrivals) for bulletin in read.values())
    # The registry's SHRD is in Japan.
    assert set(tables.arrivals["reason"][tables.arrivals["station"] == "SHRD"]) <= {
        "station coordinates contradict the bulletin",
        "amplitude only",
    }


def test_alborz_events_a_second_apart_stay_two():
    whole = d.bulletin("bulletins/iran-irsc-alborz/phase_2011_2014.dat")
    ids = whole.origins["event_id"][whole.origins["line"].isin((26865, 26870))]
    pair = replace(
        whole,
        **{
            name: t[t["event_id"].isin(ids)]
            for name, t in vars(whole).items()
            if name in ("origins", "arrivals", "magnitudes")
        },
    )
    assert (
        len(
            hypocal.associate(
                {"irsc": pair}, d.stations("bulletins/iran-irsc-alborz/station_2011_2014.dat")
            ).events
        )
        == 2
    )


def test_one_agencys_subnetwork_solutions_100_km_apart_merge():
    west, east = (
        m.ring([250, 265, 280, 290, 300], [150, 190, 160, 210, 175], prefix="W"),
        m.ring([60, 75, 85, 100, 110], [200, 160, 190, 150, 220], prefix="E"),
    )
    arrivals = [
        m.picks(m.quakes(), net, ("P", "S"), 0.15).assign(event_id=str(n))
        for n, net in enumerate((west, east))
    ]
    tables = m.merged(m.quakes([(0, 50), (0, -50)], step_s=3.0), pd.concat(arrivals), [west, east])
    assert len(tables.events) == 1 and len(tables.origins) == 2
    assert tables.merges["doubtful"].all()


def test_duplicates_count_once_and_the_earlier_bulletin_wins():
    truth, arrivals = m.quakes(), m.picks(m.quakes(), NETWORK)
    again = arrivals.assign(time=m.shifted(arrivals["time"], np.resize([0.0, 0.3], len(arrivals))))
    tables = hypocal.associate(
        {"first": m.bulletin(truth, arrivals), "second": m.bulletin(truth, again)}, NETWORK
    )
    assert len(tables.events) == 1 and tables.origins["preferred"].tolist() == [True, False]
    assert tables.arrivals["reason"].fillna("").tolist() == [""] * 12 + ["duplicate"] * 12


def test_ids_do_not_change_when_later_events_are_added():
    truth = m.quakes(np.zeros((4, 2)), step_s=3e7)
    few, all_ = (
        m.merged(some, m.picks(some, NETWORK), NETWORK).events["event_id"].tolist()
        for some in (truth[:2], truth)
    )
    assert all_[:2] == few == ["20200913T122657", "20210826T174657"]


def test_sites_go_by_date_and_network_and_problems_are_listed():
    truth = m.quakes(np.zeros((2, 2)), step_s=3e7)
    moved_at = truth["time"][0] + pd.Timedelta("1D")
    old, new = (
        m.ring([0], [50], prefix="M").assign(end=moved_at),
        m.ring([0], [58], prefix="M").assign(start=moved_at),
    )
    twins = [
        m.ring([azimuth], [70], prefix="T").assign(network=network)
        for azimuth, network in ((90, "AA"), (270, "BB"))
    ]
    closed = m.ring([180], [60], prefix="C").assign(end=moved_at)
    arrivals = [
        m.picks(truth[:1], old),
        m.picks(truth[1:], new),
        m.picks(truth, closed),
        m.picks(truth, m.ring([9], [9], prefix="U")),
    ]
    arrivals += [m.picks(truth, twin).assign(network=twin["network"][0]) for twin in twins]
    tables = m.merged(truth, pd.concat(arrivals), [old, new, *twins, closed])
    assert tables.arrivals.groupby("station")["site"].nunique().to_dict() == {
        "C0": 1,
        "M0": 2,
        "T0": 2,
        "U0": 0,
    }
    problems = tables.station_problems.set_index("station")["problem"]
    assert (problems["C0"], problems["U0"]) == ("outside every epoch", "unknown code")


def test_swapped_coordinates_are_named():
    printed = d.stations("published/talesh-stations-as-printed.csv")
    truth = m.quakes(np.zeros((3, 2)), centre=(38.0, 48.8))
    arrivals = m.picks(
        truth, printed.assign(latitude=printed["longitude"], longitude=printed["latitude"])[1:]
    )
    tables = m.merged(truth, arrivals, printed)
    problems = tables.station_problems.groupby("problem")["station"].unique()
    assert len(problems["swapped coordinates"]) == 22 and list(
        problems["one coordinate twice"]
    ) == ["LVND"]
    assert tables.arrivals["site"].isna().all()


def test_s_before_p_is_never_used():
    arrivals = m.picks(m.quakes(), NETWORK[:1], ("P", "S")).assign(reported_phase=["S", "P"])
    assert set(m.merged(m.quakes(), arrivals, NETWORK).arrivals["reason"]) == {
        "S does not follow P at this station"
    }


def test_repicks_replace_the_originals():
    truth, arrivals = m.quakes(), m.picks(m.quakes(), NETWORK, ("P", "S"))
    again = arrivals[arrivals["reported_phase"] == "P"]
    change_s = np.linspace(-0.5, 0.3, 12)
    read = {
        "routine": m.bulletin(truth, arrivals),
        "analyst": m.bulletin(truth, again.assign(time=m.shifted(again["time"], change_s))),
    }
    tables = hypocal.associate(read, NETWORK, repicks=["analyst"])
    replaced = tables.arrivals[tables.arrivals["reason"].notna()]
    assert set(replaced["reason"]) == {"replaced by a re-pick"} and set(
        replaced["bulletin"] + replaced["reported_phase"]
    ) == {"routineP"}
    assert tables.repicks.loc[0, ["n", "median_s"]].tolist() == [12, pytest.approx(-0.1, abs=1e-4)]


def test_edits(tmp_path):
    truth = m.quakes(np.zeros((3, 2)), step_s=600)
    arrivals = m.picks(truth, NETWORK)
    (tmp_path / "edits.csv").write_text(
        "action,event,other_event,bulletin,station,phase,value,start,end\n"
        "drop,20200913T122657,,,S1,P,,,\nrename,2020-09-13"
        " 12:26:58,,,S2,,Pn,,\nfix_depth,20200913T122657,,,,,17.5,,\n"
        "shift_clock,,,,S3,,-1.5,2020-09-13,2020-09-13T12:30\nmerge,20200913T123657,20200913T124657,,,,,,\n"
        "split,20200913T122657,,other,,,,,\ndrop,,,,NOWHERE,,,,\n"
    )
    tables = hypocal.associate(
        {"made": m.bulletin(truth, arrivals), "other": m.bulletin(truth[:1].assign(latitude=35.1))},
        NETWORK,
        edits=tmp_path / "edits.csv",
    )
    assert tables.edits["n_matched"].tolist() == [1, 1, 1, 1, 2, 1, 0]
    assert "line 8" in tables.notes["text"][0]
    assert tables.origins.groupby("event_id").size().tolist() == [1, 1, 2]
    first = tables.arrivals[:12].set_index("station")
    assert (first["reason"]["S1"], first["edited_phase"]["S2"]) == ("dropped by an edit", "Pn")
    assert (first["time"]["S3"] - arrivals["time"][3]).total_seconds() == pytest.approx(
        -1.5, abs=1e-5
    )
    found = hypocal.locate(tables).locations.iloc[0]
    assert (found["depth_km"], found["depth_basis"], found["ehb_code"]) == (17.5, "user", "FEQ")


def test_selection_and_the_choice_of_magnitude():
    truth = m.quakes([(0, 0), (0, 0), (0, 0), (900, 0)], centre=(0.0, 179.9))
    sizes = {"event_id": ["0", "1", "3"], "magnitude": [2.0, 4.0, 4.0]}
    select = {"min_magnitude": 3, "region": {"south": -1, "north": 1, "west": 179, "east": -179}}
    tables = hypocal.associate({"b": m.bulletin(truth, None, sizes)}, select=select)
    assert tables.origins["entry"].tolist() == ["1", "2"] and "2 of 4" in tables.notes["text"][0]
    listed = pd.DataFrame(
        {
            "event": [0, 0, 0, 0, 1, 1, 2, 2],
            "magnitude": [4.0, 4.4, 5.0, 4.5, 6.0, 7.4, 5.0, 5.5],
            "magnitude_type": ["ML", "Ml", "mb", "MS", "mb", "MS", "ML", "Mww"],
        }
    )
    assert choose_magnitudes(listed)["magnitude"].tolist() == pytest.approx([4.2, 7.4, 5.5])


def test_loose_picks_join_known_events_and_form_new_ones():
    truth = m.quakes([(5, 5), (-20, 10)], step_s=500)
    few = m.picks(truth[:1], NETWORK[:2])
    noise = few[:1].assign(time=m.shifted(few["time"][:1], [200.0]))
    loose = pd.concat([few, noise, m.picks(truth[1:], NETWORK, ("P", "S"), 0.1)]).assign(
        event_id=None
    )
    tables = hypocal.associate(
        {"known": m.bulletin(truth[:1]), "loose": m.bulletin(None, loose)}, NETWORK
    )
    assert tables.arrivals.groupby("event_id").size().tolist() == [2, 24]
    assert tables.arrivals["reason"].dropna().tolist() == ["fits no event"]
    assert d.beside(hypocal.locate(tables).locations, truth)["error_km"].max() < 1.5


def test_loose_picks_of_central_italy():
    import loose_picks

    assert loose_picks.italy()["share_of_real"] >= 0.9


def test_noise_seldom_forms_an_event():
    import loose_picks

    found = loose_picks.simulated(hours=4)
    assert found["false_share"] < 0.03 and found["found_share"] > 0.85
