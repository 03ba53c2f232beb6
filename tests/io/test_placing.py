"""Putting frames on the map by known points, or by the best track that they follow."""

import numpy as np
import pytest
from pyproj import Proj

import napari_contourtrack as ct

FRAMES = np.zeros((3, 300, 400), np.uint8)
PIXELS = np.array([(20, 30), (40, 380), (280, 200), (250, 20), (150, 150)], float)
PROJECTIONS = {
    "degrees": (None, (-80, 35), 0.08),
    "across the date line": (None, (170, -5), 0.08),
    "Mercator": ("+proj=merc", (-9e6, 5e6), 8000),
    "polar": ("+proj=stere +lat_0=90 +lon_0=-105", (-1e6, -3e6), 8000),
    "geostationary": ("+proj=geos +h=35786000 +lon_0=140.7", (-2.5e6, 3.5e6), 6000),
}


@pytest.mark.parametrize("kind", PROJECTIONS)
def test_four_known_points_place_a_fifth(kind):
    crs, corner, side = PROJECTIONS[kind]
    x, y = (corner + PIXELS[:, ::-1] * (side, -side)).T
    east, north = Proj(crs)(x, y, inverse=True) if crs else ((x + 180) % 360 - 180, y)
    places = np.column_stack([east, north])
    geo = ct.place(FRAMES, points=np.hstack([PIXELS, places])[:4]).geo
    assert geo.distances_km(geo.to_lonlat(0, PIXELS[4:]), places[4:])[0] < 4


@pytest.fixture
def best_track(tmp_path):
    lines = ["name,year,month,day,hour,lat,lng", "Ana,2007,10,11,12,20,179.5", "Ana,2007,10,11,18,23,-179"]
    (tmp_path / "best.csv").write_text("\n".join([*lines, "Bob,2007,10,11,12,9,130", "Bob,2007,10,11,13,9,131"]))
    return tmp_path / "best.csv"


def test_frames_that_follow_a_storm_lie_along_its_track(best_track, tmp_path):
    stack = ct.place(FRAMES, times="2007-10-11 12:00", step="2h", centred_on=best_track, storm="ana", pixel_km=5)
    square = np.zeros(FRAMES.shape[1:], bool)
    square[140:160, 190:210] = True
    ct.track(stack, dict.fromkeys(range(3), square)).save(tmp_path / "a.contourtrack")
    table = ct.load(tmp_path / "a.contourtrack").table
    np.testing.assert_allclose(table["centroid_latitude_deg"], [20, 21, 22], atol=0.01)
    np.testing.assert_allclose(table["centroid_longitude_deg"] % 360, [179.5, 180, 180.5], atol=0.01)
    np.testing.assert_allclose(table["area_km2"], 400 * 25, rtol=0.01)
    assert stack.geo.to_lonlat(0, [(149.5 - 111.2 / 5, 199.5)])[0, 1] == pytest.approx(21, abs=0.01)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"points": [(0, 0, 10, 10), (100, 100, 20, 0)]}, "at least three"),
        ({"points": [(0, 0, -80, 35), (200, 50, 75, 15), (100, 300, -50, 25)]}, "fit no map"),
        ({"points": [(0, 0, 10, 100)] * 3}, "four numbers"),
        ({"times": "05/09/2017", "step": "1h"}, "is no date"),
        ({"times": "2017-09-05", "step": 30}, "like 30min"),
        ({"times": "2017-09-05"}, "a date for each"),
        ({"times": "IR%y%j"}, "names of files"),
        ({"step": "1h"}, "does nothing"),
        ({"centred_on": True, "pixel_km": 5}, "the stack has none"),
        ({"centred_on": True, "times": "2007-10-11 12:00", "step": "1h"}, "has Ana, Bob"),
        ({"centred_on": True, "times": "2007-10-11 12:00", "step": "1h", "storm": "Bob"}, "does not reach frame 2"),
        ({"centred_on": True, "times": "2007-10-11 12:00", "step": "1h", "storm": "Ana"}, "side of a pixel"),
    ],
)
def test_refusals(best_track, given, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        ct.place(FRAMES, **{name: best_track if value is True else value for name, value in given.items()})
