"""TIFF and OME-Zarr."""

import numpy as np
import pytest
import tifffile
import zarr

from napari_contourtrack import ContourTrackError, open_stack
from tests.io.stacks.writing import VOLUME

HYPERSTACK = np.random.default_rng(0).integers(0, 255, (5, 4, 2, 20, 30), np.uint8)  # t, z, c, y, x


def write_imagej(path):
    metadata = {"axes": "TZCYX", "spacing": 3, "unit": "micron", "finterval": 2, "tunit": "min"}
    tifffile.imwrite(path, HYPERSTACK, imagej=True, resolution=(4, 2), metadata=metadata)


def write_ome(path):
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 3, "TimeIncrement": 120}
    tifffile.imwrite(path, HYPERSTACK, compression="zlib", photometric="minisblack", metadata={"axes": "TZCYX"} | sizes)


def write_ome_zarr(path, version=2):
    axes = [{"name": "t", "type": "time", "unit": "minute"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [2, 1, 3, 0.5, 0.25]}]}
    attrs = {"multiscales": [{"axes": axes, "datasets": [level]}]}
    group = zarr.create_group(path, zarr_format=version, attributes=attrs if version == 2 else {"ome": attrs})
    group.create_array("0", data=HYPERSTACK.swapaxes(1, 2), chunks=(1, 1, 2, 20, 30))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.tif", write_imagej),
        ("a.ome.tif", write_ome),
        ("a.ome.zarr", write_ome_zarr),
        ("no extension", lambda path: write_ome_zarr(path, 3)),
    ],
)
def test_hyperstacks_keep_spacing_times_and_channels(tmp_path, name, write):
    write(tmp_path / name)
    slices = open_stack(tmp_path / name, fix={"t": 3})
    assert np.array_equal(slices.data, np.moveaxis(HYPERSTACK[3], 1, -1))
    assert (slices.spacing, slices.units) == ((3, 0.5, 0.25), ("µm",) * 3)
    movie = open_stack(tmp_path / name, fix={"Z": 2, "c": 1})
    assert np.array_equal(movie.data, HYPERSTACK[:, 2, 1])
    assert movie.times.tolist() == [0, 120, 240, 360, 480]


def test_a_printers_resolution_is_no_spacing(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", VOLUME, resolution=(72, 72), resolutionunit="inch")
    assert open_stack(tmp_path / "a.tif").spacing is None


def test_several_images_need_a_choice(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(VOLUME)
        tiff.write(VOLUME[:, :10])
    with pytest.raises(ContourTrackError, match=r"0 \(6×20×30\), 1 \(6×10×30\)"):
        open_stack(tmp_path / "a.tif")
    assert np.array_equal(open_stack(tmp_path / "a.tif", series=1).data, VOLUME[:, :10])


def test_large_tiled_frames_are_read_by_tile(tmp_path):
    frames = np.zeros((2, 2048, 2304), np.uint8)
    frames[1, 1020:1040, 2000:2030] = VOLUME[0]
    tifffile.imwrite(tmp_path / "a.tif", frames, tile=(256, 256), compression="zlib")
    data = open_stack(tmp_path / "a.tif").data
    assert data.chunksize == (1, 1024, 1024)
    assert np.array_equal(data[1, 1020:1040, 2000:2030], VOLUME[0])


def test_geotiff_has_longitudes_latitudes_and_missing_values(tmp_path):
    keys = (1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 1)
    tags = [(33550, "d", 3, (0.5, 0.25, 0)), (33922, "d", 6, (0, 0, 0, 100, 40, 0)), (34735, "H", 12, keys)]
    for k, frame in enumerate(VOLUME):
        tifffile.imwrite(tmp_path / f"{k}.tif", frame, extratags=[*tags, (42113, "s", 0, "7")])
    stack = open_stack(tmp_path)
    assert stack.geo.to_lonlat(2, [(-0.5, -0.5), (3.5, 1.5)]).tolist() == [[100, 40], [101, 39]]
    assert np.array_equal(stack.data, np.where(VOLUME == 7, np.nan, VOLUME), equal_nan=True)
