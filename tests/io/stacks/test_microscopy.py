"""TIFF, OME-Zarr, ND2, CZI, LIF, DV and MRC."""

import gc
import struct

import mrcfile
import numpy as np
import pytest
import tifffile
import zarr

from napari_contourtrack import ContourTrackError, load, open_series, open_stack, read_outlines, track
from napari_contourtrack.io.stacks import other
from napari_contourtrack.io.stacks.opening import open_uncalibrated, open_volume
from napari_contourtrack.io.stacks.volume import Request
from tests.io.stacks.writing import VOLUME
from tests.io.stacks.writing_microscopes import czi_blocks, write_czi, write_dv, write_lif, write_nd2

HYPERSTACK = np.random.default_rng(0).integers(0, 255, (5, 4, 2, 20, 30), np.uint8)  # t, z, c, y, x
LEICA_STEPS = {"T": 120, "Z": 3e-6, "Y": 0.5e-6, "X": 0.25e-6}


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


def write_ome_zarr_with_coordinate_systems(path, version="0.6", step=None):
    write_ome_zarr(path, 3)
    group = zarr.open_group(path)
    (image,) = group.attrs["ome"]["multiscales"]
    steps = [
        *image["datasets"][0]["coordinateTransformations"],
        step or {"type": "translation", "translation": [9] * 5},
    ]
    move = {"type": "sequence", "input": {"path": "0"}, "output": {"name": "own"}, "transformations": steps}
    systems = [{"name": "atlas", "axes": [{"name": "u"}]}, {"name": "own", "axes": image["axes"]}]
    image = {"coordinateSystems": systems, "datasets": [{"path": "0", "coordinateTransformations": [move]}]}
    group.attrs["ome"] = {"version": version, "multiscales": [image]}


def write_zeiss(path):
    steps = {"X": 0.25e-6, "Y": 0.5e-6, "Z": 3e-6}
    xml = "".join(f'<Distance Id="{axis}"><Value>{step}</Value></Distance>' for axis, step in steps.items())
    blocks = czi_blocks(HYPERSTACK.astype(np.uint16), "TZC", X=-70)
    write_czi(path, blocks[::-1], f"<Scaling><Items>{xml}</Items></Scaling>", 7 + 120 * np.arange(5), zstd=True)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.czi", write_zeiss),
        ("a.lif", lambda path: write_lif(path, {"a": (HYPERSTACK, "TZCYX", LEICA_STEPS)})),
        ("a.dv", lambda path: write_dv(path, HYPERSTACK, (0.25, 0.5, 3), 7 + 120 * np.arange(5))),
        ("old.dv", lambda path: write_dv(path, HYPERSTACK, (0.25, 0.5, 3), 120 * np.arange(5), order=">")),
        ("new.zarr", write_ome_zarr_with_coordinate_systems),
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


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((2, 40, 50, 3), {"photometric": "rgb", "tile": (16, 32)}),
        ((2, 3, 40, 50), {"photometric": "rgb", "planarconfig": "separate", "tile": (16, 16)}),
        ((5, 40, 50), {"photometric": "minisblack", "volumetric": True, "tile": (2, 16, 16)}),
    ],
)
def test_any_part_of_any_layout_of_tiles_is_read(tmp_path, shape, options):
    values = np.random.default_rng(0).integers(0, 2**16, shape, np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", values, compression="zlib", **options)
    volume = open_volume(tmp_path / "a.tif", Request())
    key = tuple(slice(size // 2, size) for size in shape)
    assert np.array_equal(volume.read(key), values[key])


def test_geotiff_has_longitudes_latitudes_and_missing_values(tmp_path):
    keys = (1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 1)
    tags = [(33550, "d", 3, (0.5, 0.25, 0)), (33922, "d", 6, (0, 0, 0, 100, 40, 0)), (34735, "H", 12, keys)]
    for k, frame in enumerate(VOLUME):
        tifffile.imwrite(tmp_path / f"{k}.tif", frame, extratags=[*tags, (42113, "s", 0, "7")])
    stack = open_stack(tmp_path)
    assert stack.geo.to_lonlat(2, [(-0.5, -0.5), (3.5, 1.5)]).tolist() == [[100, 40], [101, 39]]
    assert np.array_equal(stack.data, np.where(VOLUME == 7, np.nan, VOLUME), equal_nan=True)


@pytest.mark.parametrize(
    ("calibration", "expected"),
    [
        ({"cf": 0, "c0": -32768.0, "c1": 1.0}, np.int16(-32758)),
        ({"cf": 1, "c0": 1.0, "c1": 2.0, "c2": 0.5}, np.float32(71)),
        ({"cf": 5, "c0": 3.0, "c1": 2.0}, np.float32(300)),
        ({"fps": 7}, np.uint16(10)),
    ],
)
def test_imagejs_calibration_gives_the_values_and_its_playing_speed_no_times(tmp_path, calibration, expected):
    tifffile.imwrite(
        tmp_path / "a.tif", np.full((2, 5, 5), 10, "u2"), imagej=True, metadata={"axes": "TYX"} | calibration
    )
    stack = open_stack(tmp_path / "a.tif")
    np.testing.assert_array_equal(stack.data[0, 0, 0].compute(), expected, strict=True)
    assert stack.times is None
    assert open_uncalibrated(tmp_path / "a.tif", {}).data[0, 0, 0].compute() == 10


def test_gdal_scales_each_band(tmp_path):
    items = '<Item sample="0" role="scale">0.5</Item><Item sample="1" role="offset">200</Item>'
    tags = [(42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>")]
    tifffile.imwrite(tmp_path / "a.tif", np.full((9, 9, 3), 10, "u2"), photometric="rgb", extratags=tags)
    assert open_stack(tmp_path / "a.tif").data[0, 0, 0].compute().tolist() == [5, 210, 10]


def test_nd2_has_a_series_for_each_position_and_may_have_been_stopped_early(tmp_path):
    frames = np.moveaxis(HYPERSTACK, 2, -1).reshape(20, 20, 30, 2)  # 5 times, 2 positions, 2 slices
    write_nd2(tmp_path / "a.nd2", frames, {"T": 5, "P": 2, "Z": 2}, np.arange(20) ** 2, step=0.25)
    with pytest.raises(ContourTrackError, match=r'positions: 0 \("well 0"\), 1 \("well 1"\)'):
        open_stack(tmp_path / "a.nd2")
    movie = open_stack(tmp_path / "a.nd2", series="well 1", fix={"z": 1})
    assert np.array_equal(movie.data, frames[3::4])
    assert movie.times.tolist() == [k**2 - 4 for k in range(2, 20, 4)]
    assert open_stack(tmp_path / "a.nd2", series=0, fix={"t": 0}).spacing == (3, 0.25, 0.25)
    write_nd2(tmp_path / "a.nd2", frames[:7], {"T": 5, "Z": 2})
    with pytest.warns(UserWarning, match="3 of 5"):
        movie = open_stack(tmp_path / "a.nd2", fix={"z": 0})
    assert (movie.times.tolist(), movie.spacing) == ([0, 0.5, 1], None)


def test_an_nd2_that_is_cut_short_or_too_large_says_so(tmp_path):
    write_nd2(tmp_path / "a.nd2", VOLUME[..., None], {"T": 6})
    whole = (tmp_path / "a.nd2").read_bytes()
    (tmp_path / "a.nd2").write_bytes(whole[:-50])
    with pytest.raises(ContourTrackError, match="is cut short"):
        open_stack(tmp_path / "a.nd2")
    write_nd2(tmp_path / "a.nd2", VOLUME[..., None], {"T": 2_000_000})
    with pytest.raises(ContourTrackError, match="the limit is"):
        open_stack(tmp_path / "a.nd2")


def test_czi_has_scenes_tiles_and_colours(tmp_path):
    colours = VOLUME.reshape(2, 20, 30, 3)
    tiles = czi_blocks(colours[:, :, 12:], "T", S=1, M=1, X=512) + czi_blocks(colours[:, :, :15] // 2, "T", S=1, X=500)
    write_czi(tmp_path / "a.czi", czi_blocks(colours, "T", S=0) + tiles)
    with pytest.raises(ContourTrackError, match="several scenes: 0, 1"):
        open_stack(tmp_path / "a.czi")
    expected = np.concatenate([colours[:, :, :12] // 2, colours[:, :, 12:]], axis=2)
    assert np.array_equal(open_stack(tmp_path / "a.czi", series=1).data, expected)


def test_mrc_holds_volumes_or_images(tmp_path):
    with mrcfile.new(tmp_path / "a.mrc", HYPERSTACK[:, :, 0].astype("f2")) as file:
        file.voxel_size, file.header.origin = (5, 10, 20), (50, 0, 0)
        file.set_extended_header(np.zeros(24, "V1"))
    volume = open_stack(tmp_path / "a.mrc", fix={"volume": 2})
    assert np.array_equal(volume.data, HYPERSTACK[2, :, 0])
    assert (volume.spacing, volume.units, volume.geometry.positions[2][0]) == ((2, 1, 0.5), ("nm",) * 3, 5)
    with mrcfile.new(tmp_path / "tilts.mrc", VOLUME.view(np.int8)) as file:
        file.set_image_stack()
        file.voxel_size, file.header.dmax = 10, 255
    tilts = open_stack(tmp_path / "tilts.mrc")
    assert np.array_equal(tilts.data, VOLUME) and tilts.units == ("pixel", "nm", "nm")


@pytest.mark.parametrize("stored_less", [0, 128])
def test_a_mask_of_signed_bytes_counts_from_its_background(tmp_path, stored_less):
    labels = np.zeros(VOLUME.shape, int)
    labels[2, 3:9, 4:9], labels[2, 12:15, 4:9] = 1, 127
    mrcfile.write(tmp_path / "scan.mrc", VOLUME.astype("f4"))
    mrcfile.write(tmp_path / "mask.mrc", (labels - stored_less).astype("i1"))
    with (tmp_path / "mask.mrc").open("r+b") as file:
        file.seek(152)
        file.write(struct.pack("<ii", 1146047817, 1))  # IMOD's stamp, and its flag for signed bytes
    outlines = read_outlines(tmp_path / "mask.mrc", open_stack(tmp_path / "scan.mrc"))
    assert list(outlines) == [2]
    assert {obj: outline.to_mask(VOLUME.shape[1:]).sum() for obj, outline in outlines[2].items()} == {1: 30, 127: 15}


def test_lif_has_a_series_for_each_image_with_tiles_or_in_colour(tmp_path):
    colours = np.moveaxis(HYPERSTACK[:, :3, 0], 1, -1)
    write_lif(
        tmp_path / "a.lif", {"camera": (colours, "TYXS", {}), "tiled": (HYPERSTACK[:, :, 0], "ZMYX", LEICA_STEPS)}
    )
    with pytest.raises(ContourTrackError, match=r'several images: 0 \("camera"\), 1 \("tiled"\)'):
        open_stack(tmp_path / "a.lif")
    assert np.array_equal(open_stack(tmp_path / "a.lif", series="camera").data, colours)
    with pytest.warns(UserWarning, match="opened at tile = 0"):
        assert np.array_equal(open_stack(tmp_path / "a.lif", series=1).data, HYPERSTACK[:, 0, 0])


def test_bioio_opens_what_has_no_module_here(tmp_path, monkeypatch):
    pytest.importorskip("bioio_dv")
    write_dv(tmp_path / "a.dv", HYPERSTACK, (0.25, 0.5, 3), np.arange(5))
    monkeypatch.setattr("napari_contourtrack.io.stacks.formats.FORMATS", ())  # as if DV were such a format
    slices = open_stack(tmp_path / "a.dv", fix={"t": 3})
    gc.collect()
    assert np.array_equal(slices.data, np.moveaxis(HYPERSTACK[3], 1, -1)) and slices.spacing == (3, 0.5, 0.25)
    (tmp_path / "a.xyz").write_text("1 2 3")
    with pytest.raises(ContourTrackError, match="None of the plugins of bioio"):
        open_stack(tmp_path / "a.xyz")
    monkeypatch.setattr(other, "find_spec", lambda name: None)
    with pytest.raises(ContourTrackError, match="install bioio"):
        open_stack(tmp_path / "a.dv")


@pytest.mark.parametrize(
    ("version", "step", "doubt", "spacing"),
    [("0.7", None, "version 0.7", (3, 0.5, 0.25)), ("0.6", {"type": "affine", "path": "matrix"}, "affine", None)],
)
def test_what_is_unknown_in_an_ome_zarr_is_told(tmp_path, version, step, doubt, spacing):
    write_ome_zarr_with_coordinate_systems(tmp_path / "a.zarr", version, step)
    with pytest.warns(UserWarning, match=doubt):
        assert open_stack(tmp_path / "a.zarr", fix={"t": 0}).spacing == spacing


@pytest.mark.parametrize(
    ("axes", "opener", "guess"),
    [
        ("TRYX", open_series, "stage positions for the slices"),
        ("EZYX", open_series, "wavelengths for the times"),
        ("QQYX", open_series, "axis axis0 for the times and its axis axis1 for the slices"),
        ("RYX", open_stack, "stage positions, and they were taken for the frames"),
        ("CYX", open_stack, "channels, and they were taken for the frames"),
    ],
)
def test_an_axis_that_is_neither_time_nor_depth_is_not_taken_for_one_in_silence(tmp_path, axes, opener, guess):
    frames = HYPERSTACK[:, :, 0] if len(axes) == 4 else VOLUME
    tifffile.imwrite(tmp_path / "a.tif", frames, photometric="minisblack", metadata={"axes": axes})
    with pytest.warns(UserWarning, match=guess):
        assert np.array_equal(opener(tmp_path / "a.tif").data, frames)


@pytest.mark.filterwarnings("ignore:.*holds only")
def test_the_planes_that_a_czi_lacks_are_missing_values(tmp_path):
    write_czi(path := tmp_path / "a.czi", czi_blocks(VOLUME, "Z", V=0) + czi_blocks(VOLUME[:4], "Z", V=1))
    with pytest.warns(UserWarning, match="only 10 of the 12 planes"):
        data = np.asarray(open_stack(path, fix={"view": 1}).data)
    assert np.array_equal(data[:4], VOLUME[:4]) and np.isnan(data[4:]).all()
    # Release 0.2 read them as 0, and a project from then still finds its stack.
    mask = np.pad(np.ones((4, 4), bool), ((8, 8), (13, 13)))
    old = track(open_uncalibrated(path, {"fix": {"view": 1}}), {frame: {1: mask} for frame in range(6)})
    old.save(tmp_path / "a.contourtrack")
    assert not np.asarray(load(tmp_path / "a.contourtrack")._project.stack.data[4:]).any()
