"""What QuPath, ImageJ, 3D Slicer, picture editors and GIS programs mean by their files."""

import json
from contextlib import nullcontext

import nibabel
import nrrd
import numpy as np
import pyproj
import pytest
import roifile
import SimpleITK as sitk
import tifffile
import xarray as xr
from PIL import Image, ImageFilter, ImageOps
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

import napari_contourtrack as ct
from napari_contourtrack.axes.coordinates import stack_from_xarray
from napari_contourtrack.io.outlines import needs_stack, segmentation_legend
from tests.discs import disc, drawn
from tests.io.outlines.painting import painted
from tests.io.outlines.test_shapes import SIZE, SQUARE, STACK, feature, write_features, xy

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MASK = disc(SIZE, 20, 24, 12)


def objects(outlines):
    return {frame: sorted(drawn) for frame, drawn in outlines.items()}


def annotation(z=0, t=0, left=0, **properties):
    made = feature("Polygon", [xy(SQUARE + (0, left))], objectType="annotation", **properties)
    made["geometry"] |= {"plane": {"c": -1, "z": z, "t": t}} if z or t else {}
    return made


@pytest.fixture
def hyperstack(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((6, 5, *SIZE), np.uint8), imagej=True, metadata={"axes": "TZYX"})
    return lambda **fix: ct.open_stack(tmp_path / "a.tif", fix=fix)


@pytest.mark.parametrize("axis", "zt")
def test_qupaths_classes_are_objects_and_its_first_plane_is_unsaid(tmp_path, axis):
    tumour, stroma = {"name": "Tumor", "color": [200, 0, 0]}, {"name": "Stroma", "colorRGB": -6895466}
    features = [annotation(**{axis: k}, classification=kind) for k, kind in ((0, tumour), (2, stroma), (5, tumour))]
    outlines = ct.read_outlines(write_features(tmp_path / "a.geojson", features), STACK)
    assert objects(outlines) == {0: [1], 2: [2], 5: [1]}
    assert (outlines.names, outlines.colours) == ({1: "Tumor", 2: "Stroma"}, {1: "#c80000", 2: "#96c896"})
    assert objects(ct.read_outlines(tmp_path / "a.geojson", STACK, frame=2)) == {2: [2]}
    write_features(tmp_path / "a.geojson", features[:1])
    assert [list(ct.read_outlines(tmp_path / "a.geojson", STACK, frame=k)) for k in (None, 3)] == [[0], [3]]


def test_names_tell_objects_apart_only_if_they_come_back(tmp_path):
    def read(*named):
        features = [annotation(z, left=20 * (k % 2), name=name) for k, (z, name) in enumerate(named)]
        outlines = ct.read_outlines(write_features(tmp_path / "a.geojson", features), STACK)
        return {z: [outlines.names.get(obj) for obj in drawn] for z, drawn in outlines.items()}

    assert read((1, "c1"), (1, "c2"), (3, "c2")) == {1: ["c1", "c2"], 3: ["c2"]}
    assert read((1, "liver-1"), (2, "spleen"), (3, "liver-2")) == {1: ["liver"], 2: ["spleen"], 3: ["liver"]}
    with pytest.warns(UserWarning, match=r"No name.*ED, ES"):
        assert read((1, "ED"), (4, "ES")) == {1: [None], 4: [None]}


def test_shapes_on_other_planes_of_a_hyperstack_are_left_out(tmp_path, hyperstack):
    planes = [(0, 0), (0, 4), (2, 4), (3, 1)]
    write_features(tmp_path / "a.geojson", [annotation(z, t) for z, t in planes])
    roifile.roiwrite(tmp_path / "a.zip", [ImagejRoi.frompoints(xy(SQUARE), z=z, t=t) for z, t in planes])
    for name in "a.geojson", "a.zip":
        for fix, frames in ({"z": 0}, [0, 4]), ({"t": 4}, [0, 2]), ({"z": 3}, [1]):
            with pytest.warns(UserWarning, match="left out"):
                assert list(ct.read_outlines(tmp_path / name, hyperstack(**fix))) == frames
        with pytest.raises(ct.ContourTrackError, match="option fix"):
            ct.read_outlines(tmp_path / name, hyperstack(z=1))


@pytest.mark.parametrize(("fix", "z", "t"), [({"z": 1}, 1, 3), ({"t": 2}, 3, 2)])
def test_exports_lie_on_their_plane_of_a_hyperstack(tmp_path, hyperstack, fix, z, t):
    result = ct.track(hyperstack(**fix), {3: {2: MASK}}, frames=range(3, 4), names={2: "a/b"}, colours={2: "red"})
    result.export(tmp_path / "out.zip")
    result.export(tmp_path / "out.geojson")
    (roi,), (found,) = (
        roifile.roiread(tmp_path / "out.zip"),
        json.loads((tmp_path / "out.geojson").read_text())["features"],
    )
    assert (roi.z_position, roi.t_position, roi.hexcolor(roi.stroke_color)) == (z + 1, t + 1, "#ff0000")
    assert found["geometry"]["plane"] == {"c": -1, "z": z, "t": t}
    assert found["properties"]["classification"] == {"name": "a/b", "color": [255, 0, 0]}


def test_imagejs_spline_passes_through_its_knots(tmp_path):
    def read(knots, kind):
        roi = ImagejRoi.frompoints(knots, position=0)
        roi.roitype, roi.options = kind, roi.options | ROI_OPTIONS.SPLINE_FIT
        roi.tofile(tmp_path / f"{kind}.roi")
        return ct.read_outlines(tmp_path / f"{kind}.roi", STACK)[0][1]

    angles = np.arange(6) * np.pi / 3
    circle = read(20 + 15 * np.column_stack([np.cos(angles), np.sin(angles)]), ROI_TYPE.POLYGON)
    np.testing.assert_allclose(np.linalg.norm(circle.rings[0] - 19.5, axis=1), 15, atol=0.1)
    # Between knots that are evenly spaced, a natural spline of three reaches 11/16 of the height half-way.
    (arch,) = read(np.array([(0, 0), (20, 16), (40, 0.0)]), ROI_TYPE.POLYLINE).rings
    assert np.interp([0, 10, 20, 40], arch[:, 1], arch[:, 0]) == pytest.approx([0, 11, 16, 0], abs=0.01)


@pytest.mark.parametrize("values", [True, False])
def test_slicers_layers_keep_segments_that_overlap(tmp_path, values):
    nibabel.save(nibabel.Nifti1Image(STACK.data.T, np.diag([-1.0, -1, 2, 1])), tmp_path / "scan.nii")
    layers = np.zeros((2, *STACK.data.shape), np.uint8)
    layers[0, 1:3, 5:25, 5:25], layers[1, 2, 10:15, 10:15], layers[0, 4, 30:33, 30:33] = 1, 1, 2 * values
    fields = [("Leber ü", 0, 1), ("tumour", 1, 1), ("cyst", 0, 2)][: 2 + values]
    header = {"space": "left-posterior-superior", "space origin": [3, 2, 2], "kinds": ["list", *["domain"] * 3]}
    header["space directions"] = np.vstack([[np.nan] * 3, np.diag([1.0, 1, 2])])
    for k, (_, layer, value) in enumerate(fields):
        header |= {f"Segment{k}_Name": f"@{k}", f"Segment{k}_Color": "1 0.501961 0"}
        header |= {f"Segment{k}_Layer": layer, f"Segment{k}_LabelValue": value} if values else {}
    nrrd.write(str(path := tmp_path / "a.seg.nrrd"), layers[:, 1:, 2:, 3:].transpose(0, 3, 2, 1), header)
    for k, (name, _, _) in enumerate(fields):
        path.write_bytes(path.read_bytes().replace(f":=@{k}".encode(), f":={name}".encode()))
    with pytest.warns(UserWarning, match="Leber ü loses 25 of its 800 pixels"):
        outlines = ct.read_outlines(path, ct.open_stack(tmp_path / "scan.nii"))
    tumour = 3 if values else 2
    assert outlines.names == {1: "Leber ü", tumour: "tumour"} | ({2: "cyst"} if values else {})
    np.testing.assert_array_equal(painted(outlines, layers.shape[1:]), np.where(layers[1], tumour, layers[0]))
    assert outlines.colours[1] == "#ff8000" and outlines[2][1].to_mask(SIZE).sum() == 400 and needs_stack(path)
    assert segmentation_legend(tmp_path / "scan.nii") is None


def test_itk_reads_our_slicer_segmentation_and_named_nifti(tmp_path):
    nibabel.save(nibabel.Nifti1Image(STACK.data.T, np.diag([-1.0, 2, 3, 1])), tmp_path / "scan.nii")
    labels, scan = np.array([MASK * 255] * 6), sitk.ReadImage(tmp_path / "scan.nii")
    result = drawn(ct.open_stack(tmp_path / "scan.nii"), labels, names={255: "a: b\\ü"}, colours={255: "#ff0000"})
    for name in "a.nii.gz", "a.seg.nrrd":
        result.export(tmp_path / name)
        image = sitk.ReadImage(tmp_path / name)
        np.testing.assert_array_equal(
            sitk.GetArrayFromImage(sitk.Resample(image, scan, interpolator=sitk.sitkNearestNeighbor)), labels
        )
        assert list(ct.read_outlines(tmp_path / name, STACK)[0]) == [255]
    found = [image.GetMetaData(f"Segment0_{key}") for key in ("Name", "LabelValue", "Color", "Extent")]
    assert found == ["a: b\\ü", "255", "1.000000 0.000000 0.000000", "0 49 0 39 0 5"]


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.webp"])
@pytest.mark.parametrize("ink", [(255, 255, 255), (0, 0, 0), (200, 0, 30), "photograph"])
@pytest.mark.parametrize(("ground", "opacity"), [(255, 255), (0, 100)])
def test_a_mask_in_the_transparency(tmp_path, name, ink, ground, opacity):
    ink = np.random.default_rng(0).integers(0, 256, (*SIZE, 3)) if ink == "photograph" else ink
    pixels = np.dstack([np.where(MASK[..., None], ink, ground), MASK * opacity]).astype(np.uint8)
    Image.fromarray(pixels).save(tmp_path / name, lossless=True)
    assert ct.read_outlines(tmp_path / name, STACK, frame=0) == {0: {1: ct.Outline.from_mask(MASK)}}


def test_labels_on_a_transparent_ground_or_with_a_void_border(tmp_path):
    def read(image, **options):
        image.save(tmp_path / "a.png", **options)
        return painted(ct.read_outlines(tmp_path / "a.png", STACK, frame=0), (1, *SIZE))[0]

    labels = (MASK * np.where(np.arange(SIZE[1]) < 24, 3, 7)).astype(np.uint8)
    np.testing.assert_array_equal(
        read(Image.fromarray(np.dstack([labels + 9 * ~MASK, MASK * 255]).astype("u1"))), labels
    )
    indexed = Image.fromarray((~MASK).astype(np.uint8))
    indexed.putpalette([255, 0, 0, 255, 255, 255])
    np.testing.assert_array_equal(read(indexed, transparency=1), MASK)
    bordered = Image.fromarray(np.where(disc(SIZE, 20, 24, 14) & ~MASK, 255, labels).astype(np.uint8))
    bordered.putpalette([*range(255)] * 3 + [224, 224, 192])
    np.testing.assert_array_equal(read(bordered), labels)


@pytest.mark.parametrize("white", [255, 200])
@pytest.mark.parametrize(
    "soften",
    [
        lambda image: image.reduce(2),
        lambda image: image.resize(SIZE[::-1], Image.Resampling.LANCZOS),
        lambda image: image.reduce(2).filter(ImageFilter.GaussianBlur(1.5)),
    ],
)
def test_soft_edges_never_become_objects(tmp_path, soften, white):
    soften(Image.fromarray(disc((80, 100), 41, 47, 23) * np.uint8(white))).save(tmp_path / "a.png")
    with pytest.raises(ct.ContourTrackError, match=r"soft edges|not labels"):
        ct.read_outlines(tmp_path / "a.png", STACK, frame=0)


def test_a_thin_wall_round_a_cavity_is_no_soft_edge(tmp_path):
    for wall, cavity, thickness in (1, 2, 1), (128, 255, 3):
        labels = np.where(MASK, cavity, disc(SIZE, 20, 24, 12 + thickness) * wall).astype(np.uint8)
        Image.fromarray(labels).save(tmp_path / "a.png")
        assert objects(ct.read_outlines(tmp_path / "a.png", STACK, frame=0)) == {0: [wall, cavity]}


@pytest.mark.parametrize("frames", [(2, 5), (3,)])
@pytest.mark.parametrize("source", ["01", "01.tif"])
def test_sparse_labels_of_the_cell_tracking_challenge(tmp_path, frames, source):
    for folder, name, numbers in ("01", "t", range(6)), ("SEG", "man_seg", frames):
        (tmp_path / folder).mkdir()
        for number in numbers:
            tifffile.imwrite(tmp_path / folder / f"{name}{number:03}.tif", MASK * np.uint16(number))
    tifffile.imwrite(tmp_path / "01.tif", STACK.data)
    assert objects(ct.read_outlines(tmp_path / "SEG", ct.open_stack(tmp_path / source))) == {t: [t] for t in frames}


def test_large_ids_that_differ_by_one_survive_resampling(tmp_path):
    labels = np.array([MASK * (2**62 + (np.arange(SIZE[1]) < 24))] * 6)
    nibabel.save(nibabel.Nifti1Image(STACK.data.T, np.eye(4)), tmp_path / "scan.nii")
    mirrored = nibabel.affines.from_matvec(np.diag([-1, 1, 1]), (SIZE[1] - 1, 0, 0)).astype(float)
    nibabel.save(nibabel.Nifti1Image(labels.T[::-1], mirrored, dtype=np.int64), tmp_path / "a.nii")
    outlines = ct.read_outlines(tmp_path / "a.nii", ct.open_stack(tmp_path / "scan.nii"))
    np.testing.assert_array_equal(painted(outlines, labels.shape), labels)


@pytest.mark.parametrize(("first", "west"), [(0, -5.5), (-180, 174.5), (0, 174.5)])
def test_a_box_across_the_seam_of_a_global_grid(tmp_path, first, west):
    world = xr.DataArray(np.zeros((1, 90, 360)), {"time": [0], "lat": np.arange(90.0), "lon": first + np.arange(360.0)})
    east = (west + 190) % 360 - 180
    path = write_features(
        tmp_path / "a.json", [feature("Polygon", [[(west, 44.5), (east, 44.5), (east, 54.5), (west, 54.5)]])]
    )
    expected = np.zeros((90, 360), bool)
    expected[45:55, (np.arange(10) + int(west + 0.5) - first) % 360] = True
    np.testing.assert_array_equal(ct.read_outlines(path, stack_from_xarray(world))[0][1].to_mask((90, 360)), expected)


def test_geojson_in_a_projection_or_in_degrees_that_the_stack_lacks(tmp_path):
    stack = stack_from_xarray(
        xr.DataArray(STACK.data, {"time": range(6), "lat": 50 + np.arange(40) / 100, "lon": 9 + np.arange(50) / 100})
    )
    degrees = (9, 50) + SQUARE[:, ::-1] / 100
    metres = np.transpose(pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(*degrees.T))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    path = write_features(tmp_path / "a.geojson", [feature("Polygon", [metres], frame=0)], crs=crs)
    assert ct.read_outlines(path, stack)[0][1].rings[0] == pytest.approx(SQUARE)
    with pytest.warns(UserWarning, match="may be in longitude and latitude"):
        ct.read_outlines(write_features(path, [feature("Polygon", [degrees - (0, 30)], frame=0)]), STACK)


def test_points_among_outlines_are_left_out(tmp_path):
    corners, stack = [(2, 2), (6, 2), (6, 7), (2, 7)], ct.Stack(np.zeros((1, 20, 30)))
    dot = {"type": "Point", "coordinates": [9, 9]}
    clipped = {"type": "GeometryCollection", "geometries": [dot, {"type": "Polygon", "coordinates": [corners]}]}
    (tmp_path / "a.geojson").write_text(json.dumps([dot, clipped]))
    rois = [ImagejRoi.frompoints(points, name=name) for name, points in (("1", [(9, 9)]), ("2", corners))]
    rois[0].roitype = ROI_TYPE.POINT
    roifile.roiwrite(tmp_path / "a.zip", rois)
    for name in "a.geojson", "a.zip":
        with pytest.warns(UserWarning, match="as points: 1 of"):
            (outline,) = ct.read_outlines(tmp_path / name, stack)[0].values()
        assert outline.to_mask((20, 30)).sum() == 20


def write_coco(path, names, size=SIZE):
    """The box on the k-th image is 10 + k wide."""
    images = [{"id": k, "file_name": name, "height": size[0], "width": size[1]} for k, name in enumerate(names)]
    boxes = [[5, 4, 15 + k, 4, 15 + k, 14, 5, 14] for k in range(len(names))]
    annotations = [{"image_id": k, "track_id": 1, "segmentation": [box]} for k, box in enumerate(boxes)]
    path.write_text(json.dumps({"images": images, "annotations": annotations}))
    return path


def widths(outlines):
    return {frame: objects[1].to_mask(SIZE).sum() // 10 for frame, objects in outlines.items()}


@pytest.mark.parametrize(
    "pattern", ["images/{hash}-{stem}.png", "{hash}__{stem}.png", "{stem}_png.rf.{hash}{hash}{hash}.jpg"]
)
def test_the_random_digits_that_tools_add_to_names_are_no_order(tmp_path, pattern):
    stems, hashes = ["well b", "well c", "well d"], ["f3a91c07", "17744402", "9c02ab6e"]
    for stem in "well a", *stems:
        Image.new("L", SIZE[::-1]).save(tmp_path / f"{stem}.png")
    names = [pattern.format(stem=stem.replace(" ", "%20"), hash=each) for stem, each in zip(stems, hashes, strict=True)]
    stack = ct.open_stack(tmp_path)
    assert widths(ct.read_outlines(write_coco(tmp_path / "a.json", names), stack)) == {1: 10, 2: 11, 3: 12}


def test_names_that_hold_no_order_are_warned_of(tmp_path):
    stack = ct.Stack(np.zeros((3, *SIZE)))
    uploaded = write_coco(tmp_path / "a.json", ["f3a91c07-v_8.png", "1b7e44d2-v_9.png", "9c02ab6e-v_10.png"])
    assert widths(ct.read_outlines(uploaded, stack)) == {0: 10, 1: 11, 2: 12}
    with pytest.warns(UserWarning, match="alphabetical order"):
        ct.read_outlines(write_coco(tmp_path / "a.json", ["x7f.png", "k2.png", "m.png"]), stack)


@pytest.mark.parametrize("tool", ["labelme", "COCO"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_outlines_drawn_on_a_turned_photo_lie_on_their_object(tmp_path, tool, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    numbered = Image.fromarray(np.arange(SIZE[0] * SIZE[1], dtype=np.uint16).reshape(SIZE))
    numbered.save(tmp_path / "a.png", exif=exif)
    with Image.open(tmp_path / "a.png") as image:
        shown = np.asarray(ImageOps.exif_transpose(image))
    shape = {"label": "patch", "points": [[5, 4], [15, 14]], "shape_type": "rectangle"}
    document = {"shapes": [shape], "imagePath": "a.png", "imageHeight": len(shown), "imageWidth": shown.shape[1]}
    (tmp_path / "a.json").write_text(json.dumps(document))
    if tool == "COCO":
        write_coco(tmp_path / "a.json", ["a.png"], shown.shape)
    stack, unsure = ct.open_stack(tmp_path / "a.png"), tool == "COCO" and orientation in (2, 3, 4)
    with pytest.warns(UserWarning, match="EXIF") if unsure else nullcontext():
        mask = ct.read_outlines(tmp_path / "a.json", stack)[0][1].to_mask(SIZE)
    assert set(np.asarray(stack.data[0])[mask]) == set(shown[4:14, 5:15].ravel())
