import numpy as np
import pytest
import xarray as xr
import zarr

from napari_contourtrack.axes.axis import Axis, stack_of
from napari_contourtrack.axes.coordinates import Coordinate, stack_from_xarray
from napari_contourtrack.geo.geogrid import EARTH_RADIUS_KM, GeoGrid
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack

DATA = np.arange(4 * 5 * 6).reshape(4, 5, 6)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_voxel_keeps_its_place_along_any_axis(axis):
    affine = np.array([[0.2, 0, 1, 5], [0, 2, 0, 6], [3, 0, -0.1, 7], [0, 0, 0, 1]])
    slices = Axis("z", Kind.SPACE, unit="mm", positions=np.array([0.0, 1, 3, 9]))
    stack = stack_of(DATA, [slices, Axis("y", Kind.SPACE, 2, "mm"), Axis("x", Kind.SPACE, 1, "mm")], affine)
    moved = stack.along(axis)
    assert np.array_equal(moved.data, np.moveaxis(DATA, axis, 0))
    assert moved.spacing[0] == (3, 2, 1)[axis]
    index = np.argwhere(moved.data == DATA[2, 3, 4])[0]
    assert moved.geometry.to_world(index) == pytest.approx((affine @ (1, 3, 4, 1))[:3])  # 3 mm is one mean step
    back = moved.along(2).unmoved()
    assert np.array_equal(back.data, DATA)
    assert np.array_equal(back.geometry.affine, affine)


def test_times_stay_with_their_axis_and_channels_stay_last():
    stack = Stack(zarr.zeros((4, 5, 6, 3)), times=np.arange(4.0))
    assert stack.along(2).times is None
    assert stack.along(2).data.shape == (6, 4, 5, 3)
    assert stack.along(2).unmoved().times.tolist() == [0, 1, 2, 3]
    with pytest.raises(ContourTrackError, match="no axis 3"):
        stack.along(3)


def test_xarray_keeps_times_and_crosses_the_date_line():
    times = np.datetime64("2020-01-01") + np.arange(4) * np.timedelta64(3, "h")
    coords = {"time": times, "lat": [20, 18, 16, 14, 12], "lon": [177, 178, 179, -180, -179, -178]}
    array = xr.DataArray(DATA, coords).expand_dims(band=2, axis=1)
    stack = stack_from_xarray(array, channel_axis=1)
    assert stack.data.shape == (4, 5, 6, 2)
    assert (stack.spacing, stack.units) == ((10800, 2, 1), ("s", "degree", "degree"))
    assert np.array_equal(stack.times, times)
    assert stack.geo.to_lonlat(3, [[-0.5, 2.5]]).tolist() == [[179.5, 21]]
    assert stack.geo.from_lonlat(0, [[-178.5, 13]])[0] == pytest.approx([3.5, 4.5])
    assert stack.along(1).geo is None
    with pytest.raises(ContourTrackError, match="time, band, lat, lon"):
        stack_from_xarray(array)


def test_xarray_on_disk_stays_there(tmp_path):
    xr.DataArray(DATA).to_netcdf(tmp_path / "a.nc", engine="scipy")
    with xr.open_dataarray(tmp_path / "a.nc") as array:
        assert stack_from_xarray(array).data.chunksize == (1, 5, 6)
    assert stack_from_xarray(xr.DataArray(DATA)).data is DATA


def test_the_pixels_of_a_global_grid_add_up_to_the_earth():
    geo = GeoGrid(np.arange(0.5, 360)[None, None], np.arange(-89.5, 90)[None, :, None])
    areas = geo.pixel_km2(0, np.argwhere(np.ones((180, 360))))
    assert areas.sum() == pytest.approx(4 * np.pi * EARTH_RADIUS_KM**2, rel=1e-4)


def test_a_curved_moving_grid_is_inverted():
    frames, rows, columns = np.mgrid[:2, :40, :50]
    geo = GeoGrid(100 + frames + 0.1 * columns + 0.001 * rows**2, 30 - 0.1 * rows + np.sin(columns / 30))
    points = np.random.default_rng(0).uniform(-0.5, 39.5, (50, 2))
    assert geo.from_lonlat(1, geo.to_lonlat(1, points)) == pytest.approx(points, abs=1e-4)
    assert (geo.to_lonlat(1, points) - geo.to_lonlat(0, points))[:, 0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("unit", "value", "expected"),
    [
        ("hours since 2006-9-11 3", 0, "2006-09-11T03:00"),
        ("days since 1970-01-01", 1.5, "1970-01-02T12:00"),
        ("seconds since 2000-01-01T12:00:00Z", 60, "2000-01-01T12:01"),
        ("minutes since 1992-10-8 15:15:42.5 -6:00", 0, "1992-10-08T21:15:42.5"),
        ("hours since 1-1-1 00:00:0.0", 17067072, "1948-01-01"),  # the NCEP reanalysis counts from a Julian date
        ("usec since 2024-1-1", 400, "2024-01-01T00:00:00.0004"),
        ("nanoseconds since 2024-01-01", 7, "2024-01-01T00:00:00.000000007"),
        ("days since 1900-01-01", 45000 + 1 / 24, "2023-03-17T01:00"),
        ("days since 2000-01-01", np.float32(1 / 24), "2000-01-01T01:00"),
        ("days since 2500-1-1 6", 1, "2500-01-02T06:00"),
    ],
)
def test_time_units(unit, value, expected):
    assert Coordinate("time", ("time",), np.array([value]), {"units": unit}).times.values[0] == np.datetime64(expected)
