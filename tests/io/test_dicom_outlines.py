"""DICOM SEG and RTSTRUCT, both ways, against highdicom and ITK."""

import tracemalloc
import zlib

import nibabel
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from imagecodecs import jpeg2k_encode
from pydicom import examples, uid
from pydicom.encaps import encapsulate
from pydicom.sr.codedict import codes
from skimage.measure import points_in_poly

import napari_contourtrack as ct
from napari_contourtrack.io.exports.dicom_source import item
from napari_contourtrack.io.outlines import needs_stack
from napari_contourtrack.tracking.presets import guess_preset
from tests.discs import disc, drawn
from tests.io.outlines.painting import painted
from tests.io.stacks.writing import write_dicom

hd = pytest.importorskip("highdicom", reason="highdicom needs a compiler on Python 3.14")

pytestmark = pytest.mark.filterwarnings("error:.*(resampled|laid on it|between the slices):UserWarning")

SHAPE = (5, 19, 27)  # no whole number of bytes, as bits
ACROSS, DOWN = np.array([0.6, 0.8, 0]), np.array([0, 0, -1.0])
NORMAL, ORIGIN = np.cross(ACROSS, DOWN), np.array([10.0, -20, 30])
LABELS = np.zeros(SHAPE, np.uint16)
LABELS[[0, 1, 3]] = disc(SHAPE[1:], 9, 9, 7) & ~disc(SHAPE[1:], 9, 8, 2)
LABELS[3, 0:2, 24:27] = 1
LABELS[3:, 12:17, 19:25] = 300
NAMES = {300: "Läsion \\ " + "x" * 80}


def write_series(folder, heights=(0, 2, 4, 6, 8), times=(0,), **tags):
    """The files' names run against their places."""
    folder.mkdir()
    person = dict.fromkeys(["PatientBirthDate", "PatientSex", "AccessionNumber", "StudyID", "StudyDate", "StudyTime"])
    common = person | {"PatientID": "7", "SpecificCharacterSet": "ISO_IR 100", "PatientName": "Müller^A"}
    common |= {"StudyInstanceUID": "1.2", "FrameOfReferenceUID": "1.2.9", "Modality": "MR", "SliceThickness": 5}
    common |= {"ImageOrientationPatient": [*ACROSS, *DOWN], "PixelSpacing": [0.5, 0.25]} | tags
    return [
        write_dicom(
            folder / f"{99 - z}-{t}.dcm",
            np.full(SHAPE[1:], z, np.uint16),
            ImagePositionPatient=(ORIGIN + NORMAL * height).round(6).tolist(),
            TriggerTime=time,
            **common,
        )
        for t, time in enumerate(times)
        for z, height in enumerate(heights)
    ]


@pytest.fixture
def images(tmp_path):
    return write_series(tmp_path / "scan")


@pytest.fixture
def scan(tmp_path, images):
    return ct.open_stack(tmp_path / "scan")


def write_seg(path, images, masks, kind="BINARY", **options):
    segments = [
        hd.seg.SegmentDescription(
            number,
            name,
            codes.SCT.Tissue,
            codes.SCT.Tissue,
            "MANUAL",
            display_color=hd.color.CIELabColor.from_rgb(*rgb),
        )
        for number, name, rgb in [(1, "organ", (200, 30, 40)), (2, "tumour", (0, 0, 255))]
    ]
    hd.seg.Segmentation(images, masks, kind, segments, hd.UID(), 2, hd.UID(), 1, *"abcd", **options).save_as(path)
    return path


def write_rtstruct(path, rois):
    """`rois` gives each name its contours, as (kind, height, (row, column) vertices)."""
    dataset = item(SOPClassUID=uid.RTStructureSetStorage, SOPInstanceUID="1.5", Modality="RTSTRUCT")
    dataset.StructureSetROISequence = [item(ROINumber=k, ROIName=name) for k, name in enumerate(rois, 4)]
    dataset.ROIContourSequence = []
    for number, contours in enumerate(rois.values(), 4):
        places = [(kind, ORIGIN + NORMAL * z + np.array(ring) @ [DOWN / 2, ACROSS / 4]) for kind, z, ring in contours]
        items = [item(ContourGeometricType=kind, ContourData=xyz.round(5).ravel().tolist()) for kind, xyz in places]
        roi = item(ReferencedROINumber=number, ROIDisplayColor=[255, 128, 0], ContourSequence=items)
        dataset.ROIContourSequence.append(roi)
    dataset.save_as(path, implicit_vr=True, little_endian=True, enforce_file_format=True)
    return path


def box(top, left, bottom, right):
    return np.array([(top, left), (top, right), (bottom, right), (bottom, left)]) - 0.5


@pytest.mark.parametrize("kind", ["BINARY", "FRACTIONAL", "LABELMAP"])
def test_highdicoms_seg_is_read_with_its_gaps_names_and_colours(tmp_path, images, scan, kind):
    labels = np.minimum(LABELS, 2)
    masks = np.stack([labels == 1, labels == 2], axis=-1) * 0.6 + 0.2 if kind == "FRACTIONAL" else labels
    path = write_seg(tmp_path / "SEG0001", images, masks, kind)
    outlines = ct.read_outlines(path, scan)
    np.testing.assert_array_equal(painted(outlines, SHAPE), labels)
    assert list(outlines) == [0, 1, 3, 4] and list(ct.read_outlines(path, scan, frame=3)) == [3]
    assert (outlines.names, outlines.colours) == ({1: "organ", 2: "tumour"}, {1: "#c81e28", 2: "#0000ff"})
    turned = np.moveaxis(labels, 2, 0)
    np.testing.assert_array_equal(painted(ct.read_outlines(path, scan.along(2)), turned.shape), turned)
    assert needs_stack(path) and not needs_stack(tmp_path / "scan/99-0.dcm")


def test_overlapping_segments_stay_whole_and_the_loss_is_told(tmp_path, images, scan):
    masks = np.zeros((*SHAPE, 2), bool)
    masks[1, 2:12, 2:12, 0] = masks[1, 4:7, 4:7, 1] = True
    with pytest.warns(UserWarning, match="organ loses 9 of its 100 pixels"):
        outlines = ct.read_outlines(write_seg(tmp_path / "seg.dcm", images, masks), scan)
    result = ct.track(scan, outlines, frames=range(1, 2))
    assert result.table["area"].dropna().tolist() == [91, 9] and result.keyframes[1][1].to_mask(SHAPE[1:]).sum() == 100


def test_a_seg_is_laid_by_position_on_a_converted_or_finer_scan(tmp_path, images, scan):
    labels = np.minimum(LABELS, 2)
    path = write_seg(tmp_path / "seg.dcm", images, labels)
    image = nibabel.Nifti1Image(labels.T, scan.geometry.affine[:, [2, 1, 0, 3]])
    for turn in [[0, -1], [1, -1], [2, 1]], [[2, 1], [0, -1], [1, 1]]:
        nibabel.save(image.as_reoriented(np.array(turn)), tmp_path / "a.nii")
        other = ct.open_stack(tmp_path / "a.nii")
        np.testing.assert_array_equal(painted(ct.read_outlines(path, other), other.data.shape), other.data)
    write_series(tmp_path / "other", heights=[0.6, 2.6, 4.6, 6.6, 8.6])
    with pytest.warns(UserWarning, match=r"resampled|other images"):
        np.testing.assert_array_equal(painted(ct.read_outlines(path, ct.open_stack(tmp_path / "other")), SHAPE), labels)
    write_series(tmp_path / "far", heights=[50, 52, 54])
    with (
        pytest.warns(UserWarning, match="other images"),
        pytest.raises(ct.ContourTrackError, match="outside the stack"),
    ):
        ct.read_outlines(path, ct.open_stack(tmp_path / "far"))


@pytest.mark.parametrize("axis", [0, 1])
def test_highdicom_reads_our_seg(tmp_path, images, scan, axis):
    drawn(scan, LABELS, axis=axis, names=NAMES, colours={1: "#c81e28"}).export(tmp_path / "out.dcm")
    seg = hd.seg.segread(tmp_path / "out.dcm")
    uids, ranks = [image.SOPInstanceUID for image in images], np.minimum(LABELS, 2)
    found = seg.get_pixels_by_source_instance(uids, combine_segments=True, assert_missing_frames_are_empty=True)
    np.testing.assert_array_equal(found, ranks)
    volume = seg.get_volume(combine_segments=True).match_geometry(hd.get_volume_from_series(images))
    np.testing.assert_array_equal(volume.array[::-1] if volume.position[0] != ORIGIN[0] else volume.array, ranks)
    first, second = seg.SegmentSequence
    assert hd.color.CIELabColor.from_dicom_value(first.RecommendedDisplayCIELabValue).to_rgb() == (200, 30, 40)
    assert second.SegmentLabel.startswith("Läsion / x")
    assert (seg.PatientName, seg.StudyInstanceUID, seg.FrameOfReferenceUID) == ("Müller^A", "1.2", "1.2.9")
    assert seg.ReferencedSeriesSequence[0].SeriesInstanceUID == "1.2.3" != seg.SeriesInstanceUID


@pytest.mark.parametrize("axis", [0, 2])
def test_our_rtstruct_lies_on_the_scan_as_itk_places_it(tmp_path, images, scan, axis):
    drawn(scan, LABELS, axis=axis).export(tmp_path / "rtstruct.dcm")
    volume = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(tmp_path / "scan")))
    labels, centres = np.zeros_like(LABELS), np.argwhere(np.ones(SHAPE[1:]))[:, ::-1]
    for roi in pydicom.dcmread(tmp_path / "rtstruct.dcm").ROIContourSequence:
        for contour in roi.ContourSequence:
            places = np.reshape(np.array(contour.ContourData, float), (contour.NumberOfContourPoints, 3))
            indices = np.array([volume.TransformPhysicalPointToContinuousIndex(place) for place in places.tolist()])
            (frame,) = {round(z, 3) for z in indices[:, 2]}
            assert contour.ContourImageSequence[0].ReferencedSOPInstanceUID == images[int(frame)].SOPInstanceUID
            inside = points_in_poly(centres + (1e-3, 2e-3), indices[:, :2]).reshape(SHAPE[1:])
            labels[int(frame)][inside] = roi.ReferencedROINumber
    np.testing.assert_array_equal(labels, LABELS)


@pytest.mark.filterwarnings("ignore:The slices")
@pytest.mark.parametrize("name", ["out.dcm", "out.rtstruct.dcm"])
@pytest.mark.parametrize("kind", ["uneven", "one time", "one slice"])
def test_they_come_back_onto_their_own_images(tmp_path, name, kind):
    if kind == "uneven":
        write_series(tmp_path / "scan", heights=[0, 1, 2, 7, 12])
    else:
        write_series(tmp_path / "scan", times=range(0, 200, 40))
    stack = ct.open_stack(tmp_path / "scan", fix={"uneven": None, "one time": {"t": 2}, "one slice": {"z": 3}}[kind])
    labels = np.where(LABELS == 1, 2**40, LABELS.astype(np.int64))
    drawn(stack, labels, names=NAMES, colours={300: "#102030"}).export(tmp_path / name)
    outlines = ct.read_outlines(tmp_path / name, stack)
    np.testing.assert_array_equal(painted(outlines, SHAPE), labels)
    assert (outlines.names, outlines.colours) == (NAMES, {300: "#102030"})
    if kind == "one slice":  # the stack through the slices at one of its times has only what was drawn then
        other = painted(ct.read_outlines(tmp_path / name, ct.open_stack(tmp_path / "scan", fix={"t": 4})), SHAPE)
        assert other.sum() == other[3].sum() == labels[4].sum()


def test_an_echocardiogram_has_a_seg_but_no_rtstruct(tmp_path):
    stack = ct.open_stack(examples.get_path("ybr_color"))
    mask = disc(stack.data.shape[1:3], 120, 160, 20)
    result = ct.track(stack, {7: {1: mask}, 8: {1: mask.T[:240, :240].repeat(2, 1)[:, :320]}}, frames=range(7, 9))
    result.export(tmp_path / "echo.dcm")
    seg = hd.seg.segread(tmp_path / "echo.dcm")
    found = seg.get_pixels_by_source_frame(examples.ybr_color.SOPInstanceUID, [8, 9], combine_segments=True)
    np.testing.assert_array_equal(found, result.labels[7:9])
    assert ct.read_outlines(tmp_path / "echo.dcm", stack) == result.keyframes
    with pytest.raises(ct.ContourTrackError, match="Export DICOM SEG"):
        result.export(tmp_path / "echo.rtstruct.dcm")
    with pytest.raises(ct.ContourTrackError, match="no such images"):
        drawn(LABELS, LABELS).export(tmp_path / "array.dcm")


def test_a_planning_systems_contours(tmp_path, scan):
    closed = "CLOSED_PLANAR"
    body = [(closed, 2, box(2, 2, 12, 12)), (closed, 2, box(4, 4, 6, 6)), (closed, 2.004, box(15, 20, 17, 22))]
    body += [(closed, 4, box(3, 3, 3.2, 3.2)), (closed, 6, box(3, 3, 9, 9)[:2]), (closed, 40, box(2, 2, 12, 12))]
    rois = {"body": body, "wire": [("OPEN_PLANAR", 8, [(1, 1), (1, 9)])], "centre": [("POINT", 2, [(5, 5)])], "no": []}
    with pytest.warns(UserWarning, match=r"Left out.*centre"):
        outlines = ct.read_outlines(write_rtstruct(tmp_path / "RS.dcm", rois), scan)
    assert {frame: list(objects) for frame, objects in outlines.items()} == {1: [4], 4: [5]}
    assert outlines[1][4].to_mask(SHAPE[1:]).sum() == 100 - 4 + 4 and not outlines[4][5].closed
    assert (outlines.names, outlines.colours[4]) == ({4: "body", 5: "wire"}, "#ff8000")
    finer = {"body": [(closed, 1.4, box(2, 2, 12, 12)), (closed, 2.3, box(2, 2, 7, 7))]}
    with pytest.warns(UserWarning, match="between the slices"):
        assert painted(ct.read_outlines(write_rtstruct(tmp_path / "RS.dcm", finer), scan), SHAPE).sum() == 4 * 25
    with pytest.raises(ct.ContourTrackError, match="which the stack lacks"):
        ct.read_outlines(tmp_path / "RS.dcm", ct.Stack(LABELS))
    with pytest.raises(ct.ContourTrackError, match="outside the stack"):
        ct.read_outlines(write_rtstruct(tmp_path / "RS.dcm", {"body": body[-1:]}), scan)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["out.dcm", "out.rtstruct.dcm"])
@pytest.mark.parametrize("open_ended", [False, True])
def test_a_file_that_is_cut_short_is_never_read_in_part(tmp_path, scan, name, open_ended):
    drawn(scan, LABELS).export(path := tmp_path / name)
    dataset = pydicom.dcmread(path)
    for element in dataset.iterall():
        element.is_undefined_length = open_ended and element.VR == "SQ"
    dataset.save_as(path)
    whole = path.read_bytes()
    for size in range(150, len(whole) - 200, len(whole) // 23):
        path.write_bytes(whole[:size])
        with pytest.raises(ct.ContourTrackError, match=name):
            ct.read_outlines(path, scan)


@pytest.mark.parametrize(
    ("modality", "step", "preset"), [("MR", 40, "cine"), ("MR", 2000, "video"), ("XA", 40, "video")]
)
def test_a_quick_series_of_mr_is_taken_for_a_cine(tmp_path, monkeypatch, modality, step, preset):
    write_series(tmp_path / "scan", heights=[0, 2], times=[0, step, 2 * step], Modality=modality)
    assert guess_preset(ct.open_stack(tmp_path / "scan", fix={"z": 0})) == preset
    assert guess_preset(ct.open_stack(tmp_path / "scan", fix={"t": 0})) == "slices"


def changed(path, change):
    dataset = pydicom.dcmread(path)
    change(dataset)
    dataset.save_as(path)
    return path


def test_structures_of_another_series_or_frame_of_reference_are_named_and_left_out(tmp_path, images, scan):
    others = write_series(tmp_path / "other")
    rois = {name: [("CLOSED_PLANAR", 2, box(2, left, 6, left + 4))] for name, left in [("a", 2), ("b", 8), ("c", 14)]}

    def refer(dataset):
        for roi, image in zip(dataset.ROIContourSequence, [images[1], others[1]], strict=False):
            roi.ContourSequence[0].ContourImageSequence = [item(ReferencedSOPInstanceUID=image.SOPInstanceUID)]
        dataset.StructureSetROISequence[2].ReferencedFrameOfReferenceUID = "1.2.8"

    with pytest.warns(UserWarning, match=r"other images.*outlines of b, c\."):
        assert ct.read_outlines(changed(write_rtstruct(tmp_path / "RS.dcm", rois), refer), scan).names == {4: "a"}


@pytest.mark.parametrize("name", ["out.dcm", "out.rtstruct.dcm"])
def test_a_file_of_another_frame_of_reference_is_laid_with_a_warning(tmp_path, scan, name):
    drawn(scan, LABELS).export(tmp_path / name)
    write_series(tmp_path / "later", FrameOfReferenceUID="1.2.8")
    with pytest.warns(UserWarning, match="another frame of reference"):
        outlines = ct.read_outlines(tmp_path / name, ct.open_stack(tmp_path / "later"))
    np.testing.assert_array_equal(painted(outlines, SHAPE), LABELS)


@pytest.mark.parametrize(("kind", "area"), [("CLOSED_PLANAR", 36 + 36 - 9), ("CLOSEDPLANAR_XOR", 36 + 36 - 18)])
def test_contours_that_partly_overlap_are_combined_as_their_type_says(tmp_path, scan, kind, area):
    rois = {"body": [(kind, 2, box(2, 2, 8, 8)), (kind, 2, box(5, 5, 11, 11)), ("OPEN_PLANAR", 2, [(1, 1), (1, 9)])]}
    with pytest.warns(UserWarning, match="open lines.*body"):
        outlines = ct.read_outlines(write_rtstruct(tmp_path / "RS.dcm", rois), scan)
    assert outlines[1][4].to_mask(SHAPE[1:]).sum() == area


@pytest.mark.filterwarnings("ignore:The value for the data element")
def test_a_contour_that_is_too_long_for_its_explicit_type_is_read(tmp_path, scan):
    angles = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    ring = 9 + 7.01 * np.c_[np.cos(angles), np.sin(angles)]
    dataset = pydicom.dcmread(path := write_rtstruct(tmp_path / "RS.dcm", {"body": [("CLOSED_PLANAR", 2, ring)]}))
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.save_as(path)
    assert pydicom.dcmread(path).ROIContourSequence[0].ContourSequence[0]["ContourData"].VR == "UN"
    np.testing.assert_array_equal(ct.read_outlines(path, scan)[1][4].to_mask(SHAPE[1:]), disc(SHAPE[1:], 9, 9, 7))


@pytest.mark.parametrize("encoding", ["end to end", "padded planes", "deflated planes", "JPEG 2000", "deflated file"])
def test_planes_of_bits_are_read_in_every_encoding(tmp_path, encoding):
    labels = np.zeros((19, *SHAPE[1:]), np.uint8)  # each plane starts on another bit of a byte
    labels[:, 3:9, 2:7] = labels[:, -1, -1] = 1
    write_series(tmp_path / "scan", heights=range(0, 38, 2))
    scan = ct.open_stack(tmp_path / "scan")
    drawn(scan, labels).export(path := tmp_path / "seg.dcm")
    dataset, planes = pydicom.dcmread(path), [np.packbits(plane, bitorder="little").tobytes() for plane in labels]
    assert dataset.PixelData == np.packbits(labels, bitorder="little").tobytes() + b"\0"
    if encoding == "padded planes":
        dataset.PixelData = b"".join(planes)
    elif encoding == "deflated file":
        dataset.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    elif encoding == "deflated planes":
        dataset.file_meta.TransferSyntaxUID = "1.2.840.10008.1.2.8.1"
        dataset.PixelData = encapsulate([zlib.compress(plane, wbits=-15) for plane in planes])
    elif encoding == "JPEG 2000":
        dataset.file_meta.TransferSyntaxUID = uid.JPEG2000Lossless
        dataset.PixelData = encapsulate([jpeg2k_encode(plane, codecformat="j2k", bitspersample=1) for plane in labels])
    dataset["PixelData"].is_undefined_length = encoding in ("deflated planes", "JPEG 2000")
    pydicom.dcmwrite(path, dataset, implicit_vr=False, little_endian=True, force_encoding=encoding == "deflated planes")
    np.testing.assert_array_equal(painted(ct.read_outlines(path, scan), labels.shape), labels)


def test_a_seg_that_names_a_cine_but_no_frame_of_it_is_not_put_on_the_first(tmp_path):
    stack = ct.open_stack(examples.get_path("ybr_color"))
    ct.track(stack, {7: {1: disc(stack.data.shape[1:3], 120, 160, 20)}}, frames=range(7, 8)).export(tmp_path / "a.dcm")

    def forget(dataset):
        source = dataset.PerFrameFunctionalGroupsSequence[0].DerivationImageSequence[0].SourceImageSequence[0]
        del source.ReferencedFrameNumber

    with pytest.raises(ct.ContourTrackError, match="does not say which image"):
        ct.read_outlines(changed(tmp_path / "a.dcm", forget), stack)
    assert list(ct.read_outlines(tmp_path / "a.dcm", stack, frame=7)) == [7]


def test_a_seg_is_written_without_holding_its_planes(tmp_path):
    (tmp_path / "scan").mkdir()
    write_dicom(tmp_path / "scan/0.dcm", np.zeros((1024, 1024), np.uint16), StudyInstanceUID="1.2")
    labels = np.zeros((1, 1024, 1024), np.uint8)
    labels[0, 5:9, :1000] = np.arange(1000) // 5 + 1
    result = ct.track(ct.open_stack(tmp_path / "scan"), {0: labels[0]})
    result.export(tmp_path / "first.dcm")  # which imports what it needs
    tracemalloc.start()
    try:
        result.export(tmp_path / "a.dcm")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (tmp_path / "a.dcm").stat().st_size / 2


@pytest.mark.parametrize(
    ("name", "category", "kind", "side"),
    [
        ("liver", "Anatomical Structure", "10200004", []),
        ("Left ventricle", "Anatomical Structure", "87878005", []),
        ("left_kidney", "Anatomical Structure", "64033007", ["7771000"]),
        ("Tumour", "Morphologically Abnormal Structure", "108369006", []),
        ("liver lesion 2", "Tissue", "85756007", []),
    ],
)
def test_a_name_that_is_a_term_of_the_standard_is_coded(tmp_path, scan, name, category, kind, side):
    result = drawn(scan, LABELS, names={1: name})
    result.export(tmp_path / "a.dcm")
    segment = hd.seg.segread(tmp_path / "a.dcm").get_segment_description(1)
    assert (segment.segmented_property_category.meaning, segment.segmented_property_type.value) == (category, kind)
    modifiers = segment.SegmentedPropertyTypeCodeSequence[0].get("SegmentedPropertyTypeModifierCodeSequence", ())
    assert [each.CodeValue for each in modifiers] == side
    result.export(tmp_path / "a.rtstruct.dcm")
    seen = pydicom.dcmread(tmp_path / "a.rtstruct.dcm").RTROIObservationsSequence[0]
    assert [each.CodeValue for each in seen.get("RTROIIdentificationCodeSequence", ())] == [kind] * (
        category != "Tissue"
    )
