import numpy as np
import pytest

import napari_contourtrack as ct
from tests.clouds import EVENTS, SHAPE, TIMES, events_of, kelvin, on_map
from tests.discs import disc

COLD = (kelvin() < 235) & (np.arange(SHAPE[0]) < 35)[:, None]


@pytest.fixture(scope="module")
def systems():
    return ct.cloud_systems(on_map(kelvin()))


def test_systems_are_born_merge_split_and_die(systems):
    np.testing.assert_array_equal(np.asarray(systems.labels) > 0, COLD)
    assert events_of(systems) == EVENTS
    assert systems.summary[["begins", "ends", "duration_h", "brightness_coldest"]].to_numpy().tolist() == [
        ["start", "death", 5, 215],
        ["start", "merge", 1, 225],
        ["split", "death", 1, 225],
        ["birth", "end", 0, 200],
    ]
    last = systems.summary.iloc[-1]
    assert last["first_time"] == TIMES[7]
    assert last["cold_area_max_km2"] == pytest.approx(COLD[7].sum() * 11.12**2 * np.cos(np.radians(5.5)), rel=0.002)
    assert systems.storm_track().iloc[-1][["lon", "lat"]].tolist() == pytest.approx([2, 5.5])


@pytest.mark.parametrize(
    ("stack", "options"),
    [
        (on_map(kelvin() - 273.15, "degC"), {}),
        (on_map(np.where(np.arange(SHAPE[1]) > 72, -999, kelvin())), {}),
        (on_map(np.where(kelvin() < 235, 130, 230), "W m-2"), {}),
        (kelvin(), {}),
        ((330 - kelvin()).astype(np.uint8), {"colder_than": 95}),
    ],
    ids=["celsius", "codes for missing values", "longwave flux", "no map", "bright cloud"],
)
def test_other_values_give_the_same_systems(systems, stack, options):
    np.testing.assert_array_equal(ct.cloud_systems(stack, **options).labels, systems.labels)


def test_burnt_in_lines_are_no_cloud():
    pictures = np.full((2, 100, 120, 3), 60, np.uint8)
    pictures[:, disc((100, 120), 30, 30, 10)] = pictures[:, disc((100, 120), 70, 90, 10)] = 220
    pictures[:, [30, 70]] = pictures[:, :, [30, 90]] = 255
    areas = ct.cloud_systems(pictures, colder_than=180).table["area"]
    assert areas.tolist() == pytest.approx([np.pi * 10**2] * 4, rel=0.06)


def test_the_least_area_is_on_the_ground():
    assert len(ct.cloud_systems(on_map(kelvin()), least_area=100).summary) == 5
    assert len(ct.cloud_systems(on_map(kelvin()), least_area=20_000).summary) == 1


def test_a_missing_frame_ends_no_system():
    frames = kelvin()
    frames[3] = np.nan
    result = ct.cloud_systems(on_map(frames))
    assert events_of(result) == EVENTS
    assert result.summary["ends"].tolist() == ["death", "merge", "death", "end"]


def test_a_narrow_band_is_one_system_though_it_moves_by_more_than_its_width():
    frames = np.full((5, *SHAPE), 290.0)
    for frame in range(4):
        frames[frame, 5:35, 10 + 6 * frame : 14 + 6 * frame] = 220
    frames[4, 5:35, 70:74] = 220
    assert ct.cloud_systems(frames).lineage[["first_frame", "last_frame"]].to_numpy().tolist() == [[0, 3], [4, 4]]


@pytest.mark.parametrize("stops", [(3, 8), (2, 4, 7, 8)])
def test_frames_that_arrive_later_give_the_same_systems(systems, stops, tmp_path):
    ct.cloud_systems(on_map(kelvin())[: stops[0]]).save(tmp_path / "a.contourtrack")
    result = ct.load(tmp_path / "a.contourtrack")
    for stop in stops[1:]:
        result = result.extend(on_map(kelvin())[:stop])
    np.testing.assert_array_equal(result.labels, systems.labels)
    assert events_of(result) == EVENTS and result.summary.equals(systems.summary)


def test_a_drawn_cloud_that_has_dissipated_does_not_come_back():
    frames = 290 + np.random.default_rng(0).normal(0, 1, (8, *SHAPE))
    frames[:2, disc(SHAPE, 20, 20, 7)] = frames[6:, disc(SHAPE, 20, 30, 7)] = 220
    result = ct.track(frames, {0: frames[0] < 235}, preset="satellite")
    assert result.table["status"].tolist() == ["drawn", "tracked", "lost", *["absent"] * 5]


@pytest.mark.parametrize(
    ("stack", "options", "message"),
    [
        (kelvin(), {"colder_than": 190}, "No cloud is colder than 190 K over at least 50 pixels"),
        (kelvin(), {"colder_than": "235 K"}, "Give a number"),
        (kelvin(), {"least_area": -1}, "Give a number"),
        (330 - kelvin(), {}, "not in kelvin"),
        (on_map(kelvin(), "dBZ"), {}, "values are in dBZ"),
    ],
)
def test_refusals(stack, options, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        ct.cloud_systems(stack, **options)
