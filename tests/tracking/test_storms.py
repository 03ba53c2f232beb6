from dataclasses import replace

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import napari_contourtrack as ct
from napari_contourtrack.tracking.domains.storms.motion import CENTRE, Belief, Fix, smoothed
from napari_contourtrack.tracking.domains.storms.scale import hours_apart, small_clouds
from tests.storms import Storm, storm

CENTRES = ["centre_row", "centre_column", "centre_error"]
EVERY_SIX_HOURS = np.arange(9) * 6


def follow(stack, outline, **options):
    return ct.track(stack, {0: {1: outline}}, preset="cyclone", **options)


@pytest.fixture(scope="module")
def weak():
    made = storm(EVERY_SIX_HOURS, pixel_km=9, eye=False, shear_km=80, speed=25)
    return made, follow(made.stack, made.disc())


@pytest.mark.parametrize(
    ("hours", "options"),
    [
        (np.arange(8) / 6, {"pixel_km": 2.5}),
        (np.arange(8), {"southern": True}),
        (EVERY_SIX_HOURS[:7], {"pixel_km": 10, "speed": 30}),
        ([0, 1, 2, 3, 15, 16, 17], {"speed": 30}),
    ],
    ids=["ten minutes", "southern", "six hours", "gap"],
)
@pytest.mark.parametrize("told", [True, False], ids=["kelvin with a scale", "bare grey levels"])
def test_an_eye_is_followed(hours, options, told):
    made = storm(hours, **options)
    stack = made.stack if told else np.clip(2.2 * (305 - made.kelvin), 0, 255).astype(np.uint8)
    result = follow(stack, made.disc())
    assert made.misses_km(result).mean() < 8
    assert result.table["centre_error"].max() * made.pixel_km < 45


def test_a_weak_sheared_storm_keeps_its_centre_and_its_shield(weak):
    made, result = weak
    misses, table = made.misses_km(result), result.table
    assert misses.mean() < 80
    assert 40 < table["centre_error_km"][1:].mean() < 150
    assert (table["area"] / table["area"][0]).between(0.5, 2).all()
    for labels, centre in zip(
        np.asarray(result.labels), np.rint(table[CENTRES[:2]]).astype(int).to_numpy(), strict=True
    ):
        assert labels[tuple(centre)] == 1
        assert ndimage.label(labels, np.ones((3, 3)))[1] == 1


def test_grey_levels_of_either_sign_give_one_track(weak):
    made, _ = weak
    bright, dark = (follow(sign * (made.kelvin[:4] - 250), made.disc()).table[CENTRES] for sign in (-1, 1))
    np.testing.assert_allclose(bright, dark, atol=0.5)


def test_an_outline_that_is_drawn_askew_still_starts_on_the_eye():
    made = storm([0, 1])
    result = follow(made.stack, ct.Outline.from_polygon(made.disc(radius_km=250).rings[0] + (5, -6)))
    assert made.misses_km(result).max() < 10


@pytest.mark.parametrize("method", ["level-set-flow", "spline-cues"])
def test_other_methods_get_the_same_centre_and_a_shield(method):
    made = storm(EVERY_SIX_HOURS[:4], speed=30)
    result = follow(made.stack, made.disc(), method=method)
    assert made.misses_km(result).mean() < 8
    assert (result.table["area"] / result.table["area"][0]).between(0.5, 2).all()


def test_the_shield_grows_with_its_cloud_and_leaves_a_neighbour_out():
    sample = ct.samples.cyclone(frames=12, size=160)
    frames, truth = sample.stack.data[:6].copy(), sample.truth[:6] > 0
    rows, columns = np.indices(truth.shape[1:])
    row, column = np.argwhere(truth[3]).mean(axis=0)
    neighbour = (np.hypot(rows - row, columns - column + 48) < 16) & ~truth[3]
    bridge = (np.abs(rows - row) < 2) & (columns > column - 48) & (columns < column)
    frames[3][neighbour | bridge] = 215
    labels = np.asarray(follow(frames, sample.outlines[0][1]).labels) > 0
    assert truth[5].sum() > 4 * truth[0].sum()
    assert (labels[5] & truth[5]).sum() / (labels[5] | truth[5]).sum() > 0.7
    assert labels[3][neighbour].mean() < 0.1


def test_frames_that_were_not_observed_are_bridged():
    made = storm(np.arange(9), speed=30)
    made.kelvin[3:5], made.kelvin[5] = np.nan, 0
    result = follow(made.stack, made.disc())
    assert made.misses_km(result).max() < 20
    assert result.table["centre_error"][4] > result.table["centre_error"][1]


def test_a_damaged_frame_is_not_taken_for_a_gap():
    made = storm(np.arange(9) / 2, eye=False, speed=30)
    whole = follow(made.kelvin, made.disc()).table[CENTRES[:2]]
    made.kelvin[4] = made.kelvin[4, ::-1, ::-1]
    assert np.abs(follow(made.kelvin, made.disc()).table[CENTRES[:2]] - whole).max(axis=None) < 3


@pytest.mark.parametrize("fill", [0, np.nan])
def test_a_margin_does_not_make_long_steps_seem_short(fill):
    made = storm([0, 6], eye=False)
    made.kelvin[:, :55], made.kelvin[:, :, 125:] = fill, fill
    coldness = np.nan_to_num(np.clip((300 - made.kelvin) / 100, 0, 1.25), nan=2)
    assert hours_apart(*(small_clouds(each, each < 2, 8) for each in coldness), 8) > 3


@pytest.mark.parametrize("eye", [True, False])
def test_a_storm_ends_where_it_leaves_the_frame(eye):
    made = storm(np.arange(12) * 3, speed=35, eye=eye)
    left = int(made.centres[4, 1])
    outline = ct.Outline.from_polygon(made.disc().rings[0] - (0, left))
    table = follow(replace(made.stack, data=made.kelvin[:, :, left:]), outline).table
    assert (table["status"][1:4] == "tracked").all()
    assert (table["status"][7:] == "absent").all()
    misses = np.hypot(*(table[CENTRES[:2]].to_numpy() + (0, left) - made.centres).T)
    assert not (misses > table["centre_error"]).any()


def test_a_storm_ends_once_it_has_dissipated():
    made = storm(np.arange(14) * 3, pixel_km=10, eye=False, life=12)
    status = follow(made.stack, made.disc()).table["status"]
    assert (status[1:5] == "tracked").all()
    assert (status[10:] == "absent").all()


@pytest.mark.parametrize("turns", range(4))
def test_the_centre_of_a_sheared_storm_lies_upwind_of_its_cold_cloud(turns):
    rows, columns = (np.indices((130, 130)) - 64.5) * 10
    plume = np.exp(-(((columns - 110) / np.where(columns < 110, 120, 330)) ** 2) - (rows / 190) ** 2)
    kelvin = 295 - 95 * np.rot90(plume, turns) + np.random.default_rng(0).normal(0, 0.3, (8, 130, 130))
    made = Storm(kelvin, np.full((8, 2), 64.5), np.arange(8) * 6.0, 10.0)
    result = follow(made.stack, made.disc())
    assert made.misses_km(result)[-1] < 50
    assert result.table["centre_error_km"].iloc[-1] > 100


def test_a_clicked_centre_is_a_keyframe_that_stays_local_and_is_saved(weak, tmp_path):
    made, result = weak
    two = result.retrack({3: {1: made.disc(3)}})
    clicked = two.retrack({6: {1: two.contours[6][1].with_centre(made.centres[6])}})
    table = clicked.table
    np.testing.assert_allclose(table.loc[6, CENTRES[:2]].astype(float), made.centres[6])
    assert table.loc[:3, CENTRES].equals(two.table.loc[:3, CENTRES])
    assert (made.misses_km(clicked) < made.misses_km(two))[[5, 7]].all()
    assert follow(made.stack, made.disc()).retrack(clicked.keyframes).table[CENTRES].equals(table[CENTRES])

    clicked.save(tmp_path / "storm.contourtrack")
    loaded = ct.load(tmp_path / "storm.contourtrack")
    assert loaded.table[CENTRES].equals(table[CENTRES])
    assert loaded.keyframes[6][1].centre == tuple(made.centres[6])


@pytest.mark.parametrize("centre", [(1, 2, 3), "eye", (np.nan, 4), 7, (9000, 40)])
def test_a_centre_is_a_row_and_a_column(weak, centre):
    with pytest.raises(ct.ContourTrackError, match="row, column"):
        follow(weak[0].stack, weak[0].disc().with_centre(centre))


def test_chunks_threads_and_a_stop_change_nothing(weak, tmp_path):
    made, result = weak
    reads = []

    def counted(block, block_id=None):
        reads.append(block_id)
        return block

    lazy = da.from_array(made.kelvin, (1, 64, 80)).map_blocks(counted, meta=made.kelvin[:0])
    with dask.config.set(num_workers=3):
        assert follow(replace(made.stack, data=lazy), made.disc()).table.equals(result.table)
    tracked = [block for block in reads if block[0]]
    assert len(tracked) == len(set(tracked))

    def stop(done, total):
        if done >= 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        follow(made.stack, made.disc(), store=tmp_path / "store", progress=stop)
    assert follow(made.stack, made.disc(), store=tmp_path / "store").table[CENTRES].equals(result.table[CENTRES])


def test_smoothing_puts_the_centre_between_two_that_are_known():
    start = Belief.at(np.zeros(2), 1.0, 30.0)
    later = Fix(6.0, 30.0, np.array([120.0, -240.0]), 1.0, is_centre=True)
    place, variance = smoothed(start.after(6.0, 30.0), [later]).expects(CENTRE)
    np.testing.assert_allclose(place, (60, -120), rtol=0.03)
    assert variance < start.after(6.0, 30.0).expects(CENTRE)[1] / 20


def global_grid(longitudes_of_storm, step=1.0, radius=8.0):
    """A round cloud at 10° north on a grid from 0 to 360, and its masks."""
    longitudes, latitudes = np.arange(0, 360, step), np.arange(-20, 40, step)
    east = (longitudes - np.array(longitudes_of_storm)[:, None, None] + 180) % 360 - 180
    masks = np.hypot(east, latitudes[:, None] - 10) <= radius
    noise = np.random.default_rng(0).normal(0, 1, masks.shape)
    kelvin = 290 - ndimage.gaussian_filter(70.0 * masks, (0, 1, 1), mode="wrap") + noise
    times = np.datetime64("2020-01-01T00") + np.arange(len(masks)) * np.timedelta64(6, "h")
    coords = {"time": times.astype("M8[ns]"), "lat": latitudes, "lon": longitudes}
    return xr.DataArray(kelvin, coords, tuple(coords)), masks


@pytest.mark.parametrize(
    ("preset", "method", "keys"),
    [("satellite", "adaptive", [0]), ("satellite", "spline-cues", [5]), ("cyclone", "adaptive", [0, 5, 10])],
)
def test_a_global_grid_has_no_edge(preset, method, keys):
    path = np.arange(-10, 12, 2)
    grid, masks = global_grid(path)
    result = ct.track(grid, {t: masks[t] for t in keys}, preset=preset, method=method)
    labels = np.asarray(result.labels) > 0
    assert ((labels & masks).sum((1, 2)) / (labels | masks).sum((1, 2))).min() > 0.75
    for name in ["centroid", "centre"][: 1 + (preset == "cyclone")]:
        assert np.abs((result.table[f"{name}_longitude_deg"] - path + 180) % 360 - 180).max() < 1
    if preset == "cyclone":
        np.testing.assert_allclose(result.table["centre_speed_km_per_h"], 36.5, rtol=0.2)
        np.testing.assert_allclose(result.table["centre_heading_deg"], 90, atol=10)
