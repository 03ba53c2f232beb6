"""No write touches an input, however it was opened and by whatever path it is reached."""

import json

import dask.array as da
import h5py
import nrrd
import pytest
import tifffile
import xarray as xr
import zarr

import napari_contourtrack as ct
from napari_contourtrack.io.saved.settings import SavedSettings, save_settings
from tests.discs import drawn, drifting

STACK, TRUTH = drifting(5, (24, 32))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "frames").mkdir()
    for number, frame in enumerate(STACK):
        tifffile.imwrite(f"frames/f{number}.tif", frame)
    zarr.create_group("a.zarr").create_array("raw", data=STACK)
    return tmp_path


@pytest.fixture
def refused(here):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in here.rglob("*")}

    def check(write, *paths):
        before = contents()
        for path in paths:
            with pytest.raises(ct.ContourTrackError, match=r"stack|outlines"):
                write(path, overwrite=True)
        assert contents() == before

    return check


@pytest.mark.parametrize("source", ["frames", "frames/f*.tif"])
def test_frames_are_neither_replaced_nor_added_to(here, refused, source):
    (here / "link.tif").symlink_to("frames/f1.tif")
    (here / "alias").symlink_to("frames")
    result = drawn(ct.open_stack(source), TRUTH)
    refused(result.export, "frames/f0.tif", "link.tif", "alias/f2.tif", "frames/../frames/f1.tif", "frames/f5.tif")
    refused(result.save, "frames/f0.tif")
    for _ in range(2):
        result.export("frames/table.csv", overwrite=True)
        result.export("frames/labels.tif", overwrite=True)


def test_frames_that_are_links_protect_what_they_point_to(here, refused):
    (here / "links").mkdir()
    for number in range(5):
        (here / f"links/{number}.tif").symlink_to(here / f"frames/f{number}.tif")
    refused(drawn(ct.open_stack("links"), TRUTH).export, "frames/f1.tif")


@pytest.mark.parametrize(
    "opened",
    [
        lambda: ct.open_stack("a.zarr/raw"),
        lambda: ct.open_stack("a.zarr"),
        lambda: zarr.open("a.zarr")["raw"],
        lambda: ct.Stack(da.from_zarr("a.zarr", "raw")[:] + 1),
    ],
)
def test_a_zarr_is_safe_from_above_and_within(refused, opened):
    result = drawn(opened(), TRUTH)
    refused(result.export, "a.zarr", "a.zarr/raw/labels.zarr")
    refused(result.save, "a.zarr/raw/zarr.json")
    refused(lambda path, overwrite: drawn(opened(), TRUTH, store=path), "a.zarr/raw/store")


def test_arrays_that_read_from_a_file_protect_it(refused):
    tifffile.imwrite("mapped.tif", STACK)
    refused(drawn(tifffile.memmap("mapped.tif", mode="r")[:], TRUTH).export, "mapped.tif")
    xr.DataArray(STACK, dims=("time", "y", "x")).to_netcdf("a.nc", engine="h5netcdf")
    with xr.open_dataarray("a.nc", engine="h5netcdf") as array:
        refused(drawn(array, TRUTH).save, "a.nc")
    with h5py.File("a.h5", "w") as file:
        file["raw"] = STACK
    with h5py.File("a.h5") as file:
        refused(drawn(file["raw"], TRUTH).save, "a.h5")


def test_the_data_beside_a_header_is_an_input(refused):
    nrrd.write("scan.nhdr", STACK.T, {"encoding": "raw"})
    refused(drawn(ct.open_stack("scan.nhdr"), TRUTH).save, "scan.raw", "scan.nhdr")


def test_outlines_libraries_and_the_store_stay_safe_after_saving_and_moving(here, refused):
    tifffile.imwrite("first.tif", TRUTH)
    tifffile.imwrite("second.tif", TRUTH[1])
    ct.save_library([TRUTH[0]], "shapes.json")
    stack = ct.open_stack("frames")
    result = ct.track(stack, ct.read_outlines("first.tif", stack), training="shapes.json", store="kept")
    result = result.retrack(ct.read_outlines("second.tif", stack, frame=1))
    refused(result.save, "first.tif", "second.tif", "shapes.json", "kept/store.sqlite")
    result.save("work.contourtrack")
    (here / "moved").mkdir()
    for name in "frames", "first.tif", "work.contourtrack":
        (here / name).rename(here / "moved" / name)
    again = ct.load("moved/work.contourtrack", stack=STACK)
    refused(again.export, "moved/first.tif", "second.tif", "moved/frames/f0.tif")


def test_libraries_and_settings_replace_no_image_and_no_outlines(here, refused):
    (here / "drawn.json").write_text(json.dumps({"type": "Polygon", "coordinates": [[[0, 0], [0, 5], [5, 0]]]}))
    places = "frames/f0.tif", "drawn.json", "a.zarr/raw/zarr.json"
    refused(lambda path, overwrite: ct.save_library([TRUTH[0]], path, overwrite=overwrite), *places)
    refused(lambda path, overwrite: save_settings(SavedSettings(), path, overwrite), *places)
    for _ in range(2):
        ct.save_library([TRUTH[0]], "shapes.json", overwrite=True)
