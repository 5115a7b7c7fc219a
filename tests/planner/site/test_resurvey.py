"""A site that is built takes new places, buildings and zones."""

import numpy as np
import pytest

from planner.errors import InputError
from planner.site import SiteFiles, resurvey_site
from tests.planner.site.files import codes, feature, home, named, place, square, write_raster

HALL, SHED = feature(square(0, 0, 5), height=12), feature(square(40, 30, 5), height=4)


def again(placed, reach_m=100, **options):
    places = {name: options.pop(name, ()) for name in ("homes", "pads", "gateways")}
    places["read_within"] = options.pop("read_within", placed.read_within)
    return resurvey_site(placed.site, placed.users, placed.areas, SiteFiles(**options), reach_m=reach_m, **places)


def test_new_places_stand_on_the_ground_as_it_was_read(tmp_path):
    first = place(terrain=write_raster(tmp_path / "dem.tif", lambda x, y: 500 + 0.1 * x))
    placed = again(first, homes=[home(100, 0)], pads=[home(-50, 0)], gateways=[home(20, 0, 6)])
    points = (placed.home, *placed.pads, *placed.gateways)
    assert [point.alt_m for point in points] == pytest.approx([510, 495, 508], abs=0.01)
    assert placed.site is first.site and placed.users is first.users
    assert placed.read_within == first.read_within and not placed.warnings


@pytest.mark.parametrize("keyword", ["homes", "pads", "gateways"])
def test_a_place_must_be_within_what_was_read(keyword):
    first, third = place(keep_out=HALL), 3 if keyword == "gateways" else None
    assert getattr(again(first, **{keyword: [home(139, 0, third)]}), keyword)
    with pytest.raises(InputError, match=f"^{keyword}=.* 1 m beyond"):
        again(first, **{keyword: [home(141, 0, third)]})


def test_a_site_from_no_file_has_no_edge():
    placed = again(place(), reach_m=900, homes=[home(30_000, 0)])
    assert placed.read_within is None and not placed.warnings


def test_an_older_plan_is_held_to_what_it_surely_read():
    zoned = place(keep_out=HALL)
    assert again(zoned, homes=[home(19_000, 0)], read_within=None).homes
    with pytest.raises(InputError, match="beyond"):
        again(zoned, homes=[home(21_000, 0)], read_within=None)
    with pytest.raises(InputError, match="beyond"):
        again(place(buildings=[HALL, feature(square(2000, 0, 5), height=9)]), homes=[home(141, 0)], read_within=None)


def test_a_longer_reach_is_warned_of():
    assert codes(again(place(keep_out=HALL), reach_m=102)) == ["site-cut-short"]


def test_buildings_are_added_and_unknown_ground_stays_unknown():
    first = place(buildings=[HALL, feature(square(2000, 0, 5), height=9)])
    placed = again(first, buildings=SHED)
    assert [building.roof_alt_m for building in placed.site.buildings] == [12, 4]
    assert np.isnan(placed.site.ground_alt_m([2000, 0]))
    assert named(placed) == [("user-indoors", "u2")]


def test_zones_are_added_and_none_is_lifted():
    low, lower = (feature(square(0, 0, 70), zone="ceiling", ceiling=f"{top} m AGL") for top in (60, 40))
    first = place(keep_out=HALL, stay_inside=feature(square(-20, 0, 80)), zones=low)
    site = again(first, keep_out=SHED, stay_inside=feature(square(20, 0, 80)), zones=lower).site
    points = [(0, 0), (40, 30), (70, -40), (-70, -40), (-30, 0)]
    assert site.zone_gap_m(points, 20) == pytest.approx([-5, -5, -10, -10, 20], abs=0.05)
    assert [ceiling.height_m for ceiling in site.zones.ceilings] == [60, 40]
    assert again(first, keep_out=SHED).site.zones.inside == first.site.zones.inside


def test_a_zone_that_closes_the_rest_is_refused():
    with pytest.raises(InputError, match="nowhere to fly"):
        again(place(stay_inside=feature(square(0, 0, 60))), keep_out=feature(square(0, 0, 61)))


def test_a_new_building_is_cut_out_of_an_area_which_keeps_its_people():
    first = place(area=feature(square(0, 0, 15), people=200, height_m=2))
    assert again(first, keep_out=HALL).areas == first.areas
    placed, fresh = again(first, buildings=HALL), place(area=feature(square(0, 0, 15), people=200), buildings=HALL)
    cells = placed.users.is_cell
    assert placed.users.ids == fresh.users.ids and placed.areas[0].rows == fresh.areas[0].rows
    assert placed.users.size_m2[cells].sum() == pytest.approx(900 - 10.6**2, abs=1)
    assert placed.users.people[cells].sum() == pytest.approx(200)
    assert placed.users.alt_m[cells] == pytest.approx(2)


@pytest.mark.parametrize("options", [{"terrain": "dem.tif"}, {"area": HALL}])
def test_the_ground_and_what_is_served_cannot_be_added_to(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} cannot be added"):
        again(place(), **options)
