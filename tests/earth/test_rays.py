"""What a field adds to a time, beside closed forms and plain sums along the ray."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from hypocal.crust.parameters import crust_of, vector_of
from hypocal.earth import far_terms
from hypocal.earth.fields import SPACINGS_KM, Field, depth_shapes
from hypocal.traveltimes import phases
from hypocal.traveltimes.layers import Crust
from hypocal.traveltimes.model import make_model
from hypocal.traveltimes.prediction import predict
from tests.support.regions import FINE, NODE_SIZE, blank, paths, with_far_terms, with_field

VP_KM_S, VS_KM_S, MANTLE_KM_S, MOHO_KM = 6.0, 3.5, 8.0, 30.0
PLAIN = Crust((0.0, MOHO_KM), (VP_KM_S, MANTLE_KM_S), (VS_KM_S, 4.6), conrad=1, moho=1)
CRITICAL = np.arcsin(VP_KM_S / MANTLE_KM_S)


def uniform(region, *fields):
    for field in fields:
        region = with_field(region, field, lambda east, north: 0.01)
    return region


def traced_s(region, some):
    model = region.model(make_model())
    return predict(model, some.phase, some.source, some.depth_km, some.receiver).time_s


@pytest.mark.parametrize(
    ("phase", "x_km", "depth_km"),
    [
        (phases.PG, 0.0, 8.0),
        (phases.PG, 40.0, 0.0),
        (phases.SG, 60.0, 25.0),
        (phases.PG, 200.0, 15.0),  # along the top of the lower crust
        (phases.PN, 280.0, 10.0),
        (phases.SN, 280.0, 35.0),
        (phases.PN, 90.0, 60.0),
        (phases.S_MINUS_P, 30.0, 10.0),
    ],
)
def test_a_uniform_field_scales_the_time(phase, x_km, depth_km):
    region = uniform(blank(), Field.CRUST, Field.MANTLE)
    some = paths(region, phase, (-7, 3), depth_km, (-7 + 0.6 * x_km, 3 - 0.8 * x_km))
    assert region.delays_s(some) == pytest.approx(0.01 * traced_s(region, some), rel=0.01)


@pytest.mark.parametrize("centre", [(35.0, 50.0), (90.0, 0.0), (-90.0, 0.0), (-17.0, 180.0)])
def test_a_gradient_counts_at_the_middle_of_a_straight_ray_anywhere_on_the_globe(centre):
    def slope(east_km, north_km):
        return 0.002 * east_km - 0.001 * north_km

    region = with_field(blank(FINE, centre, PLAIN), Field.CRUST, slope)
    source_km, station_km = np.random.default_rng(0).uniform(-30, 30, (2, 50, 2))
    time_s = np.hypot(np.linalg.norm(source_km - station_km, axis=1), 9.0) / VP_KM_S
    np.testing.assert_allclose(
        region.delays_s(paths(region, phases.PG, source_km, 9.0, station_km)),
        time_s * slope(*((source_km + station_km) / 2).T),
        atol=2e-4,
    )


@pytest.mark.parametrize("field", [Field.CRUST, Field.CRUST_1, Field.BASIN])
@pytest.mark.parametrize(
    ("depth_km", "height_km"),
    [(12.0, 0.0), (3.0, 1.5), (5.0, -2.0), (0.5, -2.5)],
    ids=["surface", "mountain", "borehole", "source above a borehole"],
)
def test_a_random_field_is_summed_along_the_ray(field, depth_km, height_km):
    rng, axis_km = np.random.default_rng(1), SPACINGS_KM[FINE] * np.arange(-10, 11)
    bilinear = RegularGridInterpolator((axis_km, axis_km), rng.normal(0.03, 0.03, (21, 21)))
    region = with_field(blank(FINE, crust=PLAIN), field, lambda *places: bilinear(places))
    source_km, station_km = rng.uniform(-25, 25, (2, 40, 2))
    along = (np.arange(2000) + 0.5) / 2000
    lateral = bilinear(source_km + along[:, None, None] * (station_km - source_km))
    shape = depth_shapes(depth_km - along * (depth_km + height_km), region.depth_range_km)[:, field]
    length_km = np.hypot(np.linalg.norm(source_km - station_km, axis=1), depth_km + height_km)
    expected_s = length_km / VP_KM_S * (lateral * shape[:, None]).mean(axis=0)
    found_s = region.delays_s(paths(region, phases.PG, source_km, depth_km, station_km, height_km))
    # A ray is summed in pieces some km thick, each with the shape at its middle.
    share = 0.02 if field == Field.CRUST else 0.2
    assert np.linalg.norm(found_s - expected_s) < share * np.linalg.norm(0.03 * length_km / VP_KM_S)
    assert np.linalg.norm(found_s - expected_s) < 2.5 * share * np.linalg.norm(expected_s)


def test_a_head_wave_feels_the_moho_where_it_crosses_it_and_the_mantle_between():
    def tilt(east_km, north_km):
        return 2.0 + 0.01 * east_km

    region, depth_km = blank(crust=PLAIN), 10.0
    pn, pg = (paths(region, code, (-60, 5), depth_km, (180, 5)) for code in (phases.PN, phases.PG))
    down_km, up_km = np.tan(CRITICAL) * np.array([MOHO_KM - depth_km, MOHO_KM])
    crossings_km = np.array([-60 + down_km, 180 - up_km])
    moho, mantle = (with_field(region, field, tilt) for field in (Field.MOHO, Field.MANTLE))
    assert moho.delays_s(pn) == pytest.approx(
        tilt(crossings_km, 5).sum() * np.cos(CRITICAL) / VP_KM_S, rel=2e-3
    )
    assert mantle.delays_s(pn) == pytest.approx(
        tilt(crossings_km.mean(), 5) * np.diff(crossings_km) / MANTLE_KM_S, rel=2e-3
    )
    assert moho.delays_s(pg) == mantle.delays_s(pg) == 0.0


def test_a_ray_from_the_mantle_crosses_the_moho_once():
    region = with_field(blank(crust=PLAIN), Field.MOHO, lambda east, north: 1.0)
    upward = paths(region, phases.PN, (0, 0), 60.0, (0, 0))
    assert region.delays_s(upward) == pytest.approx(1 / VP_KM_S - 1 / MANTLE_KM_S, rel=1e-3)


def test_the_derivatives_by_the_profile_are_those_of_the_traced_times():
    region = blank()
    names = [phases.PG, phases.SG, phases.PG, phases.PN, phases.SN, phases.S_MINUS_P]
    stations_km = [(15, 0), (50, 0), (30, 0), (250, 0), (300, 0), (20, 0)]
    some = paths(region, names, (0, 0), [6.0, 9.0, 28.0, 12.0, 25.0, 10.0], stations_km)
    found = region.design(some).matrix[:, region.profile_columns].toarray()
    start = vector_of(region.crust)
    expected = [
        traced_s(replace(region, crust=crust_of(start + step, region.crust)), some)
        - traced_s(replace(region, crust=crust_of(start - step, region.crust)), some)
        for step in 1e-3 * np.eye(len(start))
    ]
    np.testing.assert_allclose(found, np.transpose(expected) / 2e-3, rtol=0.03, atol=0.01)


@pytest.mark.parametrize("phase", [phases.PG, phases.ANY_P])
def test_the_time_has_no_step_at_a_crossover(phase):
    """Over 10 m of distance, though the rays on either side differ by over 0.1 s."""
    region = uniform(blank(), Field.CRUST_1)
    region = replace(region, values=5.0 * region.values)
    stations_km = np.outer(np.arange(60.0, 240.0, 0.01), [1.0, 0.0])
    found_s = region.delays_s(paths(region, phase, (0, 0), 10.0, stations_km))
    steps_s = np.diff(found_s)
    assert np.abs(steps_s - steps_s[0]).sum() > 0.1 and np.abs(steps_s).max() < 0.002


def test_an_interval_gets_the_delay_of_s_less_that_of_p():
    region = blank(FINE, sites=[3])
    region = replace(region, values=np.random.default_rng(2).normal(0, 0.02, len(region.values)))
    names = [phases.S_MINUS_P, phases.SG, phases.PG, phases.S_MINUS_P]
    stations_km = [(20, 11)] * 4
    interval_s, s_s, p_s, again_s = region.delays_s(
        paths(region, names, (1, 2), 7.0, stations_km, site=3)
    )
    assert interval_s == again_s == pytest.approx(s_s - p_s) and abs(interval_s) > 1e-3


def test_s_over_p_delays_only_s():
    region = uniform(blank(crust=PLAIN), Field.S_OVER_P)
    both = paths(region, [phases.PG, phases.SG], (0, 0), 9.0, [(12, 0)] * 2)
    assert region.delays_s(both) == pytest.approx([0.0, 0.01 * 15.0 / VS_KM_S], rel=1e-3)


def test_a_shared_far_term_delays_every_station_by_its_azimuth_and_distance():
    region = with_far_terms(blank(sites=[0]))
    owner, _, _ = far_terms.parts_of(region.far_keys)
    region.values[region.far_columns] = owner == far_terms.shared_owner(1, np.array(1))
    stations_km = np.array([(0, 400), (0, -400), (400, 0), (0, 150)]) + (3, 4)
    some = paths(region, phases.PN, (3, 4), 9.0, stations_km, site=[0, 1, 2, 3])
    assert region.delays_s(some) == pytest.approx([1.0, -1.0, 0.0, 0.25], abs=0.01)


def test_what_is_no_unknown_counts_as_error_of_the_path():
    whole = blank(FINE, sites=[0])
    whole = replace(whole, sizes=whole.sizes._replace(far_s=0 * whole.sizes.far_s))
    kept = np.random.default_rng(3).random(len(whole.keys)) < 0.5
    part = replace(whole, keys=whole.keys[kept], sites=np.zeros(0, int))
    some = paths(whole, phases.PG, (1, 2), 7.0, [(20, 11), (-5, 9)])
    full, partial = whole.design(some), part.design(some)
    by_nodes = full.matrix[:, whole.node_columns].toarray()
    np.testing.assert_allclose(partial.matrix[:, part.node_columns].toarray(), by_nodes[:, kept])
    left_s2 = ((NODE_SIZE * by_nodes[:, ~kept]) ** 2).sum(axis=1) + whole.sizes.delays_s[0] ** 2
    np.testing.assert_allclose([full.absent_s2, partial.absent_s2], [0 * left_s2, left_s2])


def test_a_paths_delay_is_the_same_to_the_last_bit_in_any_company():
    region, rng = blank(), np.random.default_rng(4)
    region = replace(region, values=rng.normal(0, 0.02, len(region.values)))
    names = rng.choice([phases.PG, phases.SN, phases.S_MINUS_P], 20_000)
    some = paths(region, names, (0, 0), 10.0, rng.uniform(-170, 170, (len(names), 2)))
    whole_s = region.delays_s(some, threads=3)
    np.testing.assert_array_equal(region.delays_s(some.take(slice(5, None, 7))), whole_s[5::7])
