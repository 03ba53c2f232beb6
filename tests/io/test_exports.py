"""Each export, read by its format's own library, lies on its source."""

import json

import av
import nibabel
import nrrd
import numpy as np
import pandas as pd
import pytest
import roifile
import tifffile
import xarray as xr
import zarr
from PIL import Image
from scipy.spatial.transform import Rotation
from skimage.measure import points_in_poly

import napari_contourtrack as ct
from napari_contourtrack.axes.axis import Axis, stack_of
from napari_contourtrack.io.exports import FORMATS
from napari_contourtrack.model.geometry import Kind
from tests.discs import disc, drawn, drifting

OBLIQUE = np.eye(4)
OBLIQUE[:3, :3] = Rotation.from_euler("xyz", (20, -35, 10), degrees=True).as_matrix() @ np.diag([-0.5, 0.8, 3.0])
OBLIQUE[:3, 3] = 12.5, -40, 7


@pytest.fixture(scope="module")
def labels():
    """A ring with an island apart, and a second object that is absent on the last frame."""
    labels = np.zeros((5, 30, 40), np.uint16)
    for frame, image in enumerate(labels):
        image[disc(image.shape, 10 + frame, 11, 8) & ~disc(image.shape, 10 + frame, 11, 3)] = 1
        image[0:3, 36:40] = 1
        image[20:27, 25 + frame : 32] = 300 * (frame < 4)
    return labels


@pytest.fixture
def scan(tmp_path, labels):
    image = nibabel.Nifti1Image((labels > 0).T.astype(np.int16) * 90, OBLIQUE)
    image.set_sform(OBLIQUE, 4)
    nibabel.save(image, tmp_path / "scan.nii.gz")
    return ct.open_stack(tmp_path / "scan.nii.gz")


def weather(labels, west=100.0):
    """Latitude descends, and time is uneven."""
    times = np.datetime64("2020-01-01T00") + np.array([0, 1, 2, 4, 5]).astype("timedelta64[h]")
    coordinates = {"time": times, "lat": 40 - 0.1 * np.arange(30), "lon": west + 0.2 * np.arange(40)}
    return xr.DataArray(labels.astype(np.float32), coordinates)


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("name", ["out.nii", "out.NII.GZ"])
def test_nifti_has_the_sources_array_and_affine(scan, labels, tmp_path, axis, name):
    drawn(scan, labels, axis=axis).export(tmp_path / name)
    image = nibabel.load(tmp_path / name)
    np.testing.assert_array_equal(np.asarray(image.dataobj), labels.T, strict=True)
    np.testing.assert_allclose(image.get_sform(), OBLIQUE, atol=1e-5)
    np.testing.assert_allclose(image.get_qform(), OBLIQUE, atol=1e-4)
    assert (image.header["sform_code"], image.header.get_xyzt_units()[0]) == (4, "mm")


@pytest.mark.parametrize("axis", [0, 2])
def test_nrrd_lies_in_the_same_place_in_its_own_space(scan, labels, tmp_path, axis):
    drawn(scan, labels, axis=axis).export(tmp_path / "out.nrrd")
    data, header = nrrd.read(str(tmp_path / "out.nrrd"))
    np.testing.assert_array_equal(data, labels.T, strict=True)
    assert header["space"] == "left-posterior-superior"
    index = np.array([7, 11, 3])
    place = index @ header["space directions"] + header["space origin"]
    np.testing.assert_allclose(place * (-1, -1, 1), nibabel.affines.apply_affine(OBLIQUE, index), atol=1e-4)


def test_a_sheared_scan_has_no_false_qform(labels, tmp_path):
    sheared = np.diag([0.5, 0.5, 2, 1])
    sheared[1, 2] = 0.7
    nibabel.save(nibabel.Nifti1Image(labels.T, sheared), tmp_path / "tilted.nii")
    drawn(ct.open_stack(tmp_path / "tilted.nii"), labels).export(tmp_path / "out.nii")
    image = nibabel.load(tmp_path / "out.nii")
    assert image.header["qform_code"] == 0
    np.testing.assert_allclose(image.affine, sheared, atol=1e-6)


@pytest.mark.parametrize("name", ["out.nii", "out.nrrd"])
def test_one_slice_through_time_keeps_its_place_and_pace(labels, tmp_path, name):
    image = nibabel.Nifti1Image(np.repeat(labels.T[:, :, None], 3, axis=2), OBLIQUE)
    image.header.set_xyzt_units("mm", "sec")
    image.header["pixdim"][4] = 0.25
    nibabel.save(image, tmp_path / "cine.nii")
    stack = ct.open_stack(tmp_path / "cine.nii", fix={"z": 2})
    drawn(stack, labels).export(tmp_path / name)
    again = ct.open_stack(tmp_path / name)
    np.testing.assert_array_equal(again.data, labels)
    np.testing.assert_allclose(again.times, 0.25 * np.arange(5))
    np.testing.assert_allclose(again.geometry.to_world((4, 9, 6)), (OBLIQUE @ (6, 9, 2, 1))[:3], atol=1e-4)


def test_tiff_has_imagejs_spacing(scan, labels, tmp_path):
    drawn(scan, labels).export(tmp_path / "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        np.testing.assert_array_equal(file.asarray(), labels, strict=True)
        assert (file.series[0].axes, file.imagej_metadata["unit"]) == ("ZYX", "mm")
        assert (file.imagej_metadata["spacing"], *file.pages[0].resolution) == pytest.approx((3, 1 / 0.5, 1 / 0.8))
        affine = np.array(json.loads(file.imagej_metadata["Info"])["affine"])
        np.testing.assert_allclose(affine[:, [2, 1, 0, 3]], OBLIQUE, atol=1e-5)


@pytest.mark.parametrize(("name", "obj"), [("out.ome.tif", 300), ("out.tif", 70_000)])
def test_ome_tiff_by_name_or_for_wide_ids(scan, labels, tmp_path, name, obj):
    labels = np.where(labels == 300, obj, labels.astype(np.uint32))
    drawn(scan, labels).export(tmp_path / name)
    with tifffile.TiffFile(tmp_path / name) as file:
        np.testing.assert_array_equal(file.asarray(), labels)
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert [pixels[f"PhysicalSize{axis}"] for axis in "XYZ"] == pytest.approx([0.5, 0.8, 3])


@pytest.mark.parametrize("name", ["out.tif", "out.nii", "out.nrrd", "out.zarr"])
def test_the_largest_ids_survive(labels, tmp_path, name):
    labels = (labels == 1) * np.uint64(2**63 - 1)
    drawn(labels > 0, labels).export(tmp_path / name)
    np.testing.assert_array_equal(ct.open_stack(tmp_path / name).data, labels, strict=True)


def test_an_open_curve_comes_back_from_rois_and_geojson(labels, tmp_path):
    curve = ct.Outline.from_curve([(3, 4), (10.5, 20.25), (25, 22)])
    result = ct.track(labels[:1], {0: {4: curve}}, method="spline-cues")
    for name in "curve.zip", "curve.geojson":
        result.export(tmp_path / name)
        assert ct.read_outlines(tmp_path / name, ct.Stack(labels[:1])) == {0: {4: curve}}


def test_zarr_keeps_a_flipped_axis_and_its_origin(labels, tmp_path):
    coordinates = {
        name: (name, start + step * np.arange(size), {"units": "um"})
        for name, start, step, size in zip("zyx", (5, 90, -3), (2, -0.25, 0.5), labels.shape, strict=True)
    }
    drawn(xr.DataArray(labels, coordinates, tuple("zyx")), labels).export(tmp_path / "out.ome.zarr")
    group = zarr.open_group(tmp_path / "out.ome.zarr", mode="r")
    (scales,) = group.attrs["multiscales"]
    np.testing.assert_array_equal(group["0"][:], labels, strict=True)
    assert scales["axes"] == [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    scale, shift = scales["datasets"][0]["coordinateTransformations"]
    assert (scale["scale"], shift["translation"]) == ([2, -0.25, 0.5], [5, 90, -3])


def test_uneven_slices_are_noted_and_warned_of(labels, tmp_path):
    positions = np.array([0.0, 1, 2, 6, 10])
    axes = [Axis("z", Kind.SPACE, None, "mm", positions), *(Axis(name, Kind.SPACE, 1, "mm") for name in "yx")]
    result = drawn(stack_of(labels, axes), labels)
    with pytest.warns(UserWarning, match="uneven"):
        result.export(tmp_path / "out.zarr")
    assert zarr.open_group(tmp_path / "out.zarr").attrs["contourtrack"]["positions"][0] == positions.tolist()
    with pytest.warns(UserWarning, match="up to 1.2 steps"):
        result.export(tmp_path / "out.nii")
    assert nibabel.affines.apply_affine(nibabel.load(tmp_path / "out.nii").affine, (0, 0, 4))[2] == 10


@pytest.mark.parametrize("name", ["u.tif", "u.nii.gz", "u.nrrd", "u.zarr"])
def test_uncertainty_is_exported_like_labels(tmp_path, name):
    stack, truth = drifting(5)
    result = ct.track(stack, {0: truth[0]})
    result.export(tmp_path / name, what="uncertainty")
    assert result.uncertainty.max().compute() > 0
    np.testing.assert_array_equal(ct.open_stack(tmp_path / name).data, result.uncertainty)


def test_rois_hold_the_pixels_with_their_holes(labels, tmp_path):
    drawn(labels, labels).export(tmp_path / "rois.zip")
    centres = np.argwhere(np.ones(labels.shape[1:]))[:, ::-1] + 0.5
    painted = np.zeros_like(labels)
    for roi in roifile.roiread(tmp_path / "rois.zip"):
        inside = sum(points_in_poly(centres, ring) for ring in roi.coordinates(multi=True)) % 2 == 1
        painted[roi.position - 1][inside.reshape(labels.shape[1:])] = int(roi.name.rpartition("-")[2])
    np.testing.assert_array_equal(painted, labels)


@pytest.mark.parametrize("west", [100.0, 176.0, 250.0])
def test_geojson_is_in_degrees_and_wound_by_the_standard(labels, tmp_path, west):
    drawn(weather(labels, west), labels).export(tmp_path / "out.geojson")
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    ring, box = features[:2]
    assert (ring["geometry"]["type"], box["geometry"]["type"]) == ("MultiPolygon", "Polygon")
    corners = np.array(box["geometry"]["coordinates"][0])
    assert abs(corners[:, 0].mean()) <= 180
    np.testing.assert_allclose(corners.min(axis=0) % 360, (west + 0.2 * 24.5, 40 - 0.1 * 26.5))
    np.testing.assert_allclose(corners.max(axis=0) % 360, (west + 0.2 * 31.5, 40 - 0.1 * 19.5))
    outer, hole = (np.array(each).T for each in max(ring["geometry"]["coordinates"], key=len))
    assert [np.sign(x[:-1] @ y[1:] - y[:-1] @ x[1:]) for x, y in (outer, hole)] == [1, -1]
    assert box["properties"]["time"].startswith("2020-01-01T00:00") and box["properties"]["area_km2"] > 0
    assert (features[-1]["geometry"], features[-1]["properties"]["status"]) == (None, "absent")


@pytest.mark.parametrize(
    "name", ["o.tif", "o.nii.gz", "o.nrrd", "o.zarr", "o.zip", "o.geojson", "o.seg.nrrd", "o.json", "o.pngs"]
)
@pytest.mark.parametrize("kind", ["scan", "moved scan", "map", "bare"])
def test_exports_read_back_as_outlines(scan, labels, tmp_path, name, kind):
    if kind == "map":
        weather(labels).to_dataset(name="kelvin").to_netcdf(tmp_path / "map.nc", engine="h5netcdf")
    stack = ct.open_stack(tmp_path / "map.nc") if kind == "map" else ct.Stack(labels) if kind == "bare" else scan
    axis = int(kind == "moved scan")
    drawn(stack, labels, axis=axis).export(tmp_path / name)
    expected = np.moveaxis(labels, axis, 0)
    painted = np.zeros_like(expected)
    for frame, outlines in ct.read_outlines(tmp_path / name, stack.along(axis)).items():
        for obj, outline in outlines.items():
            if outline:
                painted[frame][outline.to_mask(painted.shape[1:])] = obj
    np.testing.assert_array_equal(painted, expected)


def test_csv_is_the_table_or_the_volumes(scan, labels, tmp_path):
    result = drawn(scan, labels)
    result.export(tmp_path / "table.csv")
    result.export(tmp_path / "volumes.csv", what="volumes")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv"), result.table)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "volumes.csv"), result.volumes)


def coloured(image):
    return np.ptp(np.asarray(image, int), axis=2) > 90


def test_the_movie_has_every_frame_with_its_outline(tmp_path):
    stack, truth = drifting(7, (45, 63))
    drawn(stack, truth).export(tmp_path / "movie.mp4")
    with av.open(tmp_path / "movie.mp4") as movie:
        frames = [frame.to_ndarray(format="rgb24") for frame in movie.decode(video=0)]
    for image, labels in zip(frames, truth, strict=True):
        line = np.argwhere(coloured(image)) * np.divide(labels.shape, image.shape[:2])
        pixels = np.argwhere(labels)
        np.testing.assert_allclose([line.min(0), line.max(0)], [pixels.min(0), pixels.max(0) + 1], atol=0.5)


def test_the_overview_shows_twelve_frames(tmp_path):
    stack, truth = drifting(20)
    drawn(np.where(stack == 30, np.nan, stack), truth).export(tmp_path / "overview.png")
    with Image.open(tmp_path / "overview.png") as picture:
        tiles = [tile for row in np.array_split(coloured(picture), 3) for tile in np.array_split(row, 4, axis=1)]
    assert all(tile.any() for tile in tiles)


@pytest.mark.parametrize("suffix", [known.suffixes[0] for known in FORMATS if not known.needs_dicom])
def test_nothing_is_replaced_unasked(labels, tmp_path, suffix):
    path, result = tmp_path / f"größe{suffix}", drawn(labels[:1], labels[:1])
    result.export(path)
    before = path.stat()
    with pytest.raises(ct.ContourTrackError, match="already exists"):
        result.export(path)
    assert path.stat().st_ino == before.st_ino
    result.export(path, overwrite=True)
    assert path.stat().st_ino != before.st_ino
    assert list(tmp_path.iterdir()) == [path]


def test_refusals(scan, labels, tmp_path):
    result = drawn(scan, labels)
    (tmp_path / "mine.zarr").mkdir()
    (tmp_path / "file").touch()
    for path, options, cause in [
        ("out.xlsx", {}, "extension"),
        ("out.zip", {"what": "uncertainty"}, "cannot hold"),
        ("scan.nii.gz", {"overwrite": True}, "the stack itself"),
        ("mine.zarr", {"overwrite": True}, "is a folder"),
        ("file/out.tif", {}, "Cannot write"),
    ]:
        with pytest.raises(ct.ContourTrackError, match=cause):
            result.export(tmp_path / path, **options)
    with pytest.raises(ct.ContourTrackError, match="no volume"):
        drawn(weather(labels), labels).export(tmp_path / "volumes.csv", what="volumes")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "mine.zarr", "scan.nii.gz"]
