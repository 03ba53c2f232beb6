"""Physical columns and volumes, against shapes whose measures are known."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import napari_contourtrack as ct
from napari_contourtrack.axes.axis import Axis, stack_of
from napari_contourtrack.measures.volumes import volumes_from
from napari_contourtrack.model.geometry import Kind
from tests.discs import disc, drawn, drifting


@pytest.fixture
def box():
    """10 rows by 20 columns, moving 3 rows and 4 columns a frame."""
    labels = np.zeros((4, 30, 40), np.uint8)
    for frame, image in enumerate(labels):
        image[2 + 3 * frame : 12 + 3 * frame, 1 + 4 * frame : 21 + 4 * frame] = 7
    return labels


def scan(data, positions, unit="mm", affine=None):
    within = Axis("y", Kind.SPACE, 0.5, unit), Axis("x", Kind.SPACE, 2, unit)
    return stack_of(data, [Axis("z", Kind.SPACE, None, unit, np.array(positions, float)), *within], affine)


def test_without_geometry_all_is_in_pixels(box):
    result = drawn(box, box)
    assert list(result.table.columns[11:]) == ["speed_px_per_frame"]
    np.testing.assert_allclose(result.table["speed_px_per_frame"], [np.nan, 5, 5, 5])
    assert result.volumes.iloc[0].tolist() == [7, 800, 800, 800, False, 0, True, 0]


def test_a_scan_has_areas_places_and_a_volume(box):
    result = drawn(scan(box, [10, 7, 4, 1]), box)
    row = result.table.iloc[1]
    assert (row["area"], row["area_mm2"], row["object_volume_ml"]) == pytest.approx((200, 200, 2.4))
    assert row[["centroid_x_mm", "centroid_y_mm", "centroid_z_mm"]].tolist() == [14.5 * 2, 9.5 * 0.5, 7]
    assert row["perimeter_mm"] == pytest.approx(2 * (40 + 5), rel=0.05)
    assert result.volumes["volume_mm3"].item() == pytest.approx(2400)
    assert not any(name.startswith(("speed", "time")) for name in result.table)


def test_perimeter_of_a_circle_on_oblong_pixels():
    rows, columns = np.ogrid[:200, :60]
    labels = (np.hypot((rows - 100) * 0.5, (columns - 30) * 2) <= 45)[None].astype(np.uint8)
    row = drawn(labels, labels, spacing=(1, 0.5, 2)).table.iloc[0]
    assert row["area_unit2"] == pytest.approx(np.pi * 45**2, rel=0.01)
    assert row["perimeter_unit"] == pytest.approx(2 * np.pi * 45, rel=0.05)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_uneven_slices_count_by_their_own_thickness_along_any_axis(box, axis):
    box[3, :15] = 0
    volume = drawn(scan(box, [0, 1, 4, 9]), box, axis=axis).volumes["volume_mm3"].item()
    assert volume == pytest.approx(200 * (1 + 2 + 4) + 120 * 5)


def test_a_tilted_gantry_counts_the_thickness_along_the_normal(box):
    affine = np.array([[0, 0, 2, 0], [4, 0.5, 0, 0], [3, 0, 0, 0], [0, 0, 0, 1.0]])
    assert drawn(scan(box, [0, 5, 10, 15], affine=affine), box).volumes["volume_mm3"].item() == pytest.approx(2400)


def test_units_are_joined_and_spelt_plainly(box):
    volumes = drawn(ct.Stack(box, (0.003, 0.5, 2), ("mm", "µm", "micron")), box).volumes
    assert volumes["volume_um3"].item() == pytest.approx(2400) and "volume_ml" not in volumes


def test_spacing_replaces_the_stacks_own(box):
    affine = np.array([[0, 0, -2, 9], [0, 0.5, 0, 0], [3, 0, 0, 0], [0, 0, 0, 1.0]])
    result = drawn(scan(box, [0, 1, 4, 9], affine=affine), box, spacing=(5, 1, 1))
    assert result.volumes["volume_ml"].item() == pytest.approx(4)
    assert result.table["centroid_x_mm"][0] == 9 - 10.5


def test_speed_follows_uneven_times(box):
    stack = ct.Stack(np.where(box, 1, 0), (1, 2, 2), ("s", "µm", "µm"), times=np.array([5, 5.5, 7.5, 7.5]))
    box[:, 0, 39] = 1  # a second object, at rest
    result = drawn(stack, box)
    speeds = result.table.pivot(index="frame", columns="object", values="speed_um_per_s")
    np.testing.assert_allclose(speeds[7], [np.nan, 20, 5, np.nan])
    np.testing.assert_allclose(speeds[1], [np.nan, 0, 0, np.nan])
    assert result.table["time_s"].unique().tolist() == [0, 0.5, 2.5]
    assert result.volumes.empty and "object_volume_complete" not in result.table


def test_times_may_be_any_dates_but_one_per_frame(box):
    days = [datetime(2020, 1, day) for day in (1, 2, 4, 5)]
    assert drawn(ct.Stack(box, times=days), box).table["time_s"].tolist() == [0, 86400, 3 * 86400, 4 * 86400]
    with pytest.raises(ct.ContourTrackError, match="4 frames"):
        drawn(ct.Stack(box, times=days[:3]), box)


def test_a_map_is_measured_on_the_sphere():
    labels = np.zeros((2, 60, 80), np.uint8)
    labels[0, 10:50, 10:30] = labels[1, 10:50, 12:32] = 1
    times = np.array(["2017-09-05T00", "2017-09-05T06"], "datetime64[h]")
    coordinates = {"time": times, "lat": 40.25 + 0.5 * np.arange(60), "lon": -79.75 + 0.5 * np.arange(80)}
    row = drawn(xr.DataArray(labels, coordinates), labels).table.iloc[1]
    degree, (south, middle, north) = np.radians(6371.0088), np.radians([45, 55, 65])
    assert row["area_km2"] == pytest.approx(10 * degree * 6371.0088 * (np.sin(north) - np.sin(south)), rel=1e-4)
    assert row["perimeter_km"] == pytest.approx(degree * (40 + 10 * np.cos(south) + 10 * np.cos(north)), rel=0.03)
    assert row["speed_km_per_h"] == pytest.approx(degree * np.cos(middle) / 6, rel=1e-3)
    assert (row["centroid_longitude_deg"], row["centroid_latitude_deg"], row["time"]) == (-69, 55, times[1])


def test_a_volume_with_untracked_frames_says_so():
    stack, truth = drifting(6)
    result = ct.track(scan(stack, range(6)), {0: truth[0]}, frames=range(4))
    volume, table = result.volumes.iloc[0], result.table
    assert (volume["complete"], volume["frames_missing"]) == (False, 2)
    assert volume["volume_low_mm3"] < volume["volume_mm3"] == table["area_mm2"].sum() < volume["volume_high_mm3"]
    assert table["area_mm2"][4:].isna().all() and not table["object_volume_complete"].any()


def test_an_absent_object_has_no_area_and_no_place():
    labels = np.zeros((3, 20, 20), np.uint8)
    labels[1] = disc((20, 20), 9, 9, 4)
    result = drawn(scan(labels, range(3)), labels)
    assert result.table["area_mm2"][2] == 0 and np.isnan(result.table["centroid_x_mm"][2])
    assert result.volumes["complete"].item() and not result.volumes["reaches_end"].item()


@pytest.mark.parametrize("end", [0, -1])
def test_a_volume_that_reaches_an_end_of_the_stack_is_not_called_complete(end):
    labels = np.zeros((3, 20, 20), np.uint8)
    labels[1] = labels[end] = disc((20, 20), 9, 9, 4)
    result = drawn(scan(labels, range(3)), labels)
    assert result.volumes[["complete", "frames_missing", "reaches_end"]].values.tolist() == [[False, 0, True]]
    assert result.table["object_reaches_end"].all()


@pytest.mark.parametrize(
    ("confidences", "areas", "doubtful"),
    [
        ([1, 0.9, 0.1, 0.2, 1, 1], [0, 5, 5, 5, 9, 0], 2),
        ([0.2, 0.1, 0.2, 0.9, 1, 1], [0, 2, 5, 5, 9, 0], 0),  # the last scraps, before it ends by itself
        ([1, 0.1, 0.2, 0.9, 1, 1], [0, 2, 5, 5, 9, 0], 2),  # before a mark of absence
        ([0.2, 0.1, 0.2, 0.9, 1, 1], [0, 2, 50, 5, 9, 0], 2),  # it has leaked
    ],
)
def test_a_volume_with_slices_that_may_be_on_something_else_is_not_called_complete(confidences, areas, doubtful):
    status = ["absent", "tracked", "tracked", "tracked", "drawn", "absent"]
    rows = pd.DataFrame({"frame": range(6), "object": 4, "status": status, "confidence": confidences})
    found = volumes_from(rows.assign(area=areas, area_low=areas, area_high=areas), ct.Stack(np.zeros((6, 9, 9))))
    wanted = [[not doubtful, doubtful, sum(areas)]]
    assert found[["complete", "frames_doubtful", "volume_voxels"]].values.tolist() == wanted


def test_the_centroid_of_an_object_across_a_global_grids_edge():
    labels = np.zeros((1, 20, 360), np.uint8)
    labels[0, 5:10, :4] = labels[0, 5:10, -2:] = 1
    world = xr.DataArray(labels, {"time": [0], "lat": np.arange(20.0), "lon": np.arange(360.0)})
    assert drawn(world, labels).table["centroid_longitude_deg"][0] == pytest.approx(0.5)
