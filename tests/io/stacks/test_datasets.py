"""NetCDF, HDF5 and Zarr groups."""

import h5py
import numpy as np
import pytest
import xarray as xr

from napari_contourtrack import ContourTrackError, open_stack
from tests.io.stacks.writing import VOLUME

TIMES = np.datetime64("2020-09-01T00", "s") + np.arange(6) * np.timedelta64(30, "m")
KELVIN = np.where(VOLUME == 7, np.nan, VOLUME / 2 + 180)
SAVERS = {
    "classic.nc": lambda dataset, path: dataset.to_netcdf(path, engine="scipy"),
    "new.nc": lambda dataset, path: dataset.to_netcdf(path, engine="h5netcdf"),
    "two.zarr": lambda dataset, path: dataset.to_zarr(path, zarr_format=2, consolidated=False),
    "three.zarr": lambda dataset, path: dataset.to_zarr(path, zarr_format=3, consolidated=False),
}


@pytest.fixture
def weather():
    coords = {"time": TIMES, "lat": 30 - np.arange(20) / 4, "lon": 100 + np.arange(30) / 2}
    return xr.Dataset({"ir": (("time", "lat", "lon"), KELVIN)}, coords)


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    "packing",
    [
        {"dtype": "i2", "scale_factor": 0.5, "add_offset": 200, "_FillValue": -999},
        {"dtype": "f4", "_FillValue": -999.9},
    ],
)
def test_values_times_and_places(tmp_path, weather, name, packing):
    weather.ir.encoding = packing
    SAVERS[name](weather, tmp_path / name)
    stack = open_stack(tmp_path / name)
    assert np.array_equal(stack.data, KELVIN, equal_nan=True)
    assert np.array_equal(stack.times, TIMES)
    assert (stack.spacing, stack.units) == ((1800, 0.25, 0.5), ("s", "degree", "degree"))
    assert stack.geo.to_lonlat(0, [(4, 6)]).tolist() == [[103, 29]]


def test_a_choice_of_variable_level_and_time_last(tmp_path, weather):
    weather["rain"] = (weather.ir * 2).transpose("lat", "lon", "time")
    weather["land"] = weather.ir[0].drop_vars("time")
    weather.expand_dims(level=[850, 500]).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    with pytest.raises(ContourTrackError, match=r"several variables: ir \(2×6×20×30\), rain \(2×20×30×6\)\."):
        open_stack(tmp_path / "a.nc")
    with pytest.raises(ContourTrackError, match="no variable 'snow'"):
        open_stack(tmp_path / "a.nc", variable="snow")
    assert np.array_equal(
        open_stack(tmp_path / "a.nc", variable="rain", fix={"level": 1}).data, KELVIN * 2, equal_nan=True
    )


@pytest.mark.parametrize("pieces", [[5, 4, 3, 2, 1, 0], [slice(4, 6), slice(0, 1), slice(1, 4)]])
def test_files_are_joined_in_the_order_of_their_times(tmp_path, weather, pieces):
    for number, piece in enumerate(pieces):
        weather.isel(time=piece).to_netcdf(tmp_path / f"{number}.nc", engine="scipy")
    stack = open_stack(tmp_path)
    assert np.array_equal(stack.data, KELVIN, equal_nan=True)
    assert np.array_equal(stack.times, TIMES)
    assert stack.geo.to_lonlat(5, [(4, 6)]).tolist() == [[103, 29]]


def test_a_grid_that_follows_a_storm(tmp_path, weather):
    for k in range(6):
        weather.isel(time=[k]).assign_coords(lon=weather.lon - k).to_netcdf(tmp_path / f"{k}.nc", engine="scipy")
    assert open_stack(tmp_path).geo.to_lonlat(5, [(4, 6)]).tolist() == [[98, 29]]


def test_plain_hdf5_with_unsigned_counts_a_valid_range_and_a_swath(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["swath/counts"] = VOLUME.view(np.int8)
        file["swath/counts"].attrs.update({"_Unsigned": "true", "valid_range": np.array([5, -6], np.int8)})
        file["swath/Latitude"], file["swath/Longitude"] = np.mgrid[:20, :30] + np.arange(30) / 10
    stack = open_stack(tmp_path / "a.h5")
    assert np.array_equal(stack.data, np.where((VOLUME < 5) | (VOLUME > 250), np.nan, VOLUME), equal_nan=True)
    assert stack.geo.to_lonlat(0, [(4, 10)]).tolist() == [[11, 5]]


def test_files_of_another_calendar_are_joined_though_each_counts_from_its_own_day(tmp_path):
    for name, month in {"a.nc": 3, "b.nc": 2}.items():
        time = ("time", [0, 29], {"units": f"days since 2001-{month}-1", "calendar": "360_day"})
        xr.Dataset({"v": (("time", "y", "x"), VOLUME[:2] * 0.0 + month)}, {"time": time}).to_netcdf(tmp_path / name)
    stack = open_stack(tmp_path)
    assert (stack.times / 86400).tolist() == [0, 29, 30, 59]
    assert stack.data[:, 0, 0].compute().tolist() == [2, 2, 3, 3]


def test_wrf_offers_every_field_and_has_its_times_in_letters(tmp_path):
    flat, texts = ("Time", "south_north", "west_east"), [str(time).replace("T", "_") for time in TIMES]
    fields = {
        "OLR": (flat, KELVIN),
        "ZNU": (("Time", "bottom_top"), np.zeros((6, 2))),
        "Times": ("Time", np.array(texts, "S")),
    }
    deep = (("bottom_top", *flat), np.stack([KELVIN] * 2))
    xr.Dataset(fields | {"U": deep, "V": deep}).to_netcdf(tmp_path / "wrfout_d01", engine="scipy")
    with pytest.raises(ContourTrackError, match=r"fewer axes, it has OLR \(6×20×30\)\.$"):
        open_stack(tmp_path / "wrfout_d01")
    assert np.array_equal(open_stack(tmp_path / "wrfout_d01", variable="OLR").times, TIMES)
    xr.Dataset(fields | {"U": deep}).to_netcdf(tmp_path / "wrfout_d02", engine="scipy")
    with pytest.warns(UserWarning, match="To open OLR, give the option variable"):
        open_stack(tmp_path / "wrfout_d02", fix={"bottom_top": 0})


@pytest.mark.parametrize(
    ("stored", "attrs", "expected"),
    [
        (np.int16([-32767, 4]), {"scale_factor": 0.5}, [np.nan, 2]),
        (np.float32([-999.9, 9.96921e36]), {"missing_value": -999.9}, [np.nan, np.nan]),
        (np.int8([-1, -2]), {"_Unsigned": "true", "_FillValue": np.int8(-1), "add_offset": 1.0}, [np.nan, 255]),
        (np.int16([10, 30]), {"scale_factor": 0.1, "valid_max": 2.0}, [1, np.nan]),
    ],
)
def test_the_ways_to_say_that_a_value_is_missing(tmp_path, stored, attrs, expected):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("v", data=np.tile(stored, (5, 5))).attrs.update(attrs)
    np.testing.assert_array_equal(open_stack(tmp_path / "a.h5").data[0, 0, :2], expected)


@pytest.mark.parametrize(
    ("values", "units", "expected"),
    [
        ([0, 1], "hours since 20200901", ["2020-09-01T00", "2020-09-01T01"]),
        ([0, 1], "hours since 20200901T063000", ["2020-09-01T06:30", "2020-09-01T07:30"]),
        ([0, 1], "minutes since 2020/9/1 3:00", ["2020-09-01T03:00", "2020-09-01T03:01"]),
        ([0, 1], "weeks since 2020", ["2020-01-01", "2020-01-08"]),
        ([0, 1], "months since 2020-01-01", ["2020-01-01", "2020-01-31T10:29:03"]),  # a twelfth of a year
        ([20200228.75, 20200301.25], "day as %Y%m%d.%f", ["2020-02-28T18", "2020-03-01T06"]),
        (["2020-09-01T00:00Z", "2020-09-01 00:30"], "", ["2020-09-01T00:00", "2020-09-01T00:30"]),
    ],
)
def test_the_ways_to_write_a_time(tmp_path, values, units, expected):
    dataset = xr.Dataset({"v": (("time", "y", "x"), VOLUME[:2])}, {"time": ("time", values, {"units": units})})
    dataset.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    assert np.array_equal(open_stack(tmp_path / "a.nc").times.astype("M8[s]"), np.array(expected, "M8[s]"))


def test_a_run_that_stopped_between_a_time_and_its_field_keeps_its_times(tmp_path, weather):
    weather.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", unlimited_dims=["time"])
    with h5py.File(tmp_path / "a.nc", "a") as file:
        file["ir"].resize(4, axis=0)
    assert np.array_equal(open_stack(tmp_path / "a.nc").times, TIMES[:4])


def test_quality_flags_open_only_by_name(tmp_path, weather):
    weather["flags"], weather.ir.attrs["ancillary_variables"] = weather.ir * 0 + 1, "flags"
    weather.to_netcdf(tmp_path / "a.nc", engine="scipy")
    assert np.array_equal(open_stack(tmp_path / "a.nc").data, KELVIN, equal_nan=True)
    assert np.nanmax(open_stack(tmp_path / "a.nc", variable="flags").data.compute()) == 1
