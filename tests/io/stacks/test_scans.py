"""NIfTI, NRRD and DICOM: every voxel lies where the file says."""

import shutil

import nibabel
import nrrd
import numpy as np
import pydicom
import pydicom.examples
import pytest

from napari_contourtrack import ContourTrackError, open_stack
from napari_contourtrack.model.geometry import Kind
from tests.io.stacks.writing import OBLIQUE, VOLUME, write_dicom, write_slice


def test_nifti_geometry_and_scaling(tmp_path):
    image = nibabel.Nifti1Pair(VOLUME.T, OBLIQUE)
    image.header.set_slope_inter(2, -5)
    image.header.set_xyzt_units("micron")
    nibabel.save(image, tmp_path / "a.hdr")
    stack = open_stack(tmp_path / "a.hdr")
    assert np.array_equal(stack.data, VOLUME * 2.0 - 5)
    assert stack.geometry.to_world((4, 7, 9)) == pytest.approx((OBLIQUE @ (9, 7, 4, 1))[:3])
    assert stack.spacing == pytest.approx(image.header.get_zooms()[::-1])
    assert stack.units == ("µm",) * 3


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_four_axes_are_fixed_either_way(tmp_path, name):
    series = np.stack([VOLUME, VOLUME // 2, VOLUME // 3])
    image = nibabel.Nifti1Image(series.T, OBLIQUE)
    image.header.set_xyzt_units("mm", "msec")
    image.header["pixdim"][4] = 500
    nibabel.save(image, tmp_path / name)
    with pytest.warns(UserWarning, match="opened at t = 0"):
        assert open_stack(tmp_path / name).source.options == {"fix": {"t": 0}}
    assert np.array_equal(open_stack(tmp_path / name, fix={"t": 2}).data, series[2])
    one_slice = open_stack(tmp_path / name, fix={"z": 4})
    assert np.array_equal(one_slice.data, series[:, 4])
    assert one_slice.times.tolist() == [0, 0.5, 1]
    assert one_slice.geometry.to_world((2, 7, 9)) == pytest.approx((OBLIQUE @ (9, 7, 4, 1))[:3])


@pytest.mark.parametrize(("space", "signs"), [("left-posterior-superior", (-1, -1, 1)), ("RAS", (1, 1, 1))])
def test_nrrd_geometry_with_a_list_axis_and_detached_data(tmp_path, space, signs):
    directions = np.vstack([[np.nan] * 3, OBLIQUE[:3, :3].T * signs])
    header = {"space": space, "space directions": directions, "space origin": OBLIQUE[:3, 3] * signs}
    header["kinds"] = ["list", "domain", "domain", "domain"]
    nrrd.write(str(tmp_path / "a.nhdr"), np.stack([VOLUME.T // 2, VOLUME.T]), header)
    stack = open_stack(tmp_path / "a.nhdr", fix={"t": 1})
    assert np.array_equal(stack.data, VOLUME)
    assert stack.geometry.to_world((4, 7, 9)) == pytest.approx((OBLIQUE @ (9, 7, 4, 1))[:3])


def test_a_shuffled_uneven_tilted_series_without_extensions(tmp_path):
    heights = [-4, -2, 0, 2, 7, 12]
    for k, name in enumerate("dafcbe"):
        tags = {"ImagePositionPatient": [5, 6 + heights[k] / 4, heights[k]], "InstanceNumber": ord(name)}
        write_slice(tmp_path / name, VOLUME[k], 0, RescaleSlope=k + 1, RescaleIntercept=-1000, **tags)
    shutil.copy(tmp_path / "a", tmp_path / "a copy")
    shutil.copy(pydicom.examples.get_path("rt_plan"), tmp_path / "plan.dcm")
    with pytest.warns(UserWarning, match="2 to 5 mm apart"):
        stack = open_stack(tmp_path)
    assert np.array_equal(stack.data, VOLUME * np.arange(1, 7)[:, None, None] - 1000)
    assert stack.spacing == pytest.approx((3.2, 0.5, 0.25))
    assert stack.geometry.to_world((4, 2, 8)) == pytest.approx((-7, -(6 + 7 / 4 + 1), 7))


def test_two_series_are_named_and_chosen(tmp_path):
    for k in range(3):
        write_slice(tmp_path / f"a{k}.dcm", VOLUME[k], k, SeriesNumber=4, SeriesDescription="T1")
        write_slice(
            tmp_path / f"b{k}.dcm", VOLUME[k + 3], k, SeriesNumber=7, SeriesDescription="T2", SeriesInstanceUID="1.9"
        )
    with pytest.raises(ContourTrackError, match=r'4 \("T1", 3 frames\), 7 \("T2", 3 frames\)'):
        open_stack(tmp_path)
    for series in (7, "T2", "1.9"):
        assert np.array_equal(open_stack(tmp_path, series=series).data, VOLUME[3:])


@pytest.mark.parametrize(
    ("pixels", "tags", "cause"),
    [(VOLUME[0, :9], {}, "size"), (VOLUME[0], {"ImageOrientationPatient": [0, 1, 0, 0, 0, -1]}, "orientation")],
)
def test_a_slice_that_does_not_fit_is_named(tmp_path, pixels, tags, cause):
    for k in range(3):
        write_slice(tmp_path / f"{k}.dcm", VOLUME[k], k)
    write_slice(tmp_path / "scout.dcm", pixels, 3, **tags)
    with pytest.raises(ContourTrackError, match=rf"differ in {cause}.*but scout\.dcm"):
        open_stack(tmp_path)


@pytest.mark.parametrize("length", [140, 200, 400, 900])
def test_a_slice_that_is_cut_short_is_not_skipped(tmp_path, length):
    for k in range(3):
        write_slice(tmp_path / f"{k}.dcm", VOLUME[k], k)
    (tmp_path / "1.dcm").write_bytes((tmp_path / "1.dcm").read_bytes()[:length])
    with pytest.raises(ContourTrackError, match=r"1\.dcm"):
        open_stack(tmp_path).data.compute()


def test_a_cardiac_series_has_slices_and_times(tmp_path):
    for k, pixels in enumerate(VOLUME):
        write_slice(tmp_path / f"{9 - k}.dcm", pixels, 8 * (k % 2), TriggerTime=30 * (k // 2))
    assert np.array_equal(open_stack(tmp_path, fix={"t": 1}).data, VOLUME[2:4])
    beat = open_stack(tmp_path, fix={"z": 1})
    assert np.array_equal(beat.data, VOLUME[1::2])
    assert beat.times.tolist() == [0, 0.03, 0.06]
    assert beat.geometry.to_world((2, 0, 0)).tolist() == [-5, -6, 8]


def test_enhanced_dicom_is_ordered_by_its_frames_positions(tmp_path):
    def items(**tags):
        item = pydicom.Dataset()
        item.update(tags)
        return [item]

    shared = items(
        PixelMeasuresSequence=items(PixelSpacing=[2, 3]),
        PlaneOrientationSequence=items(ImageOrientationPatient=[1, 0, 0, 0, 1, 0]),
    )
    each = [items(PlanePositionSequence=items(ImagePositionPatient=[0, 0, -4 * k]))[0] for k in range(6)]
    write_dicom(
        tmp_path / "a.dcm", VOLUME, SharedFunctionalGroupsSequence=shared, PerFrameFunctionalGroupsSequence=each
    )
    stack = open_stack(tmp_path / "a.dcm")
    assert np.array_equal(stack.data, VOLUME[::-1])
    assert stack.spacing == (4, 2, 3)


@pytest.mark.parametrize("name", ["ct", "mr", "palette_color", "rgb_color", "ybr_color", "jpeg2k", "rt_dose"])
def test_pydicoms_own_examples(name):
    dataset = getattr(pydicom.examples, name)
    expected = pydicom.pixels.apply_rescale(dataset.pixel_array, dataset)
    expected = pydicom.pixels.apply_color_lut(expected, dataset) if name == "palette_color" else expected
    assert np.array_equal(open_stack(pydicom.examples.get_path(name)).data.compute().squeeze(), expected)


def test_an_ultrasound_scale_counts_only_if_the_picture_was_not_resized(tmp_path):
    dataset = pydicom.dcmread(pydicom.examples.get_path("ybr_color"))
    assert open_stack(dataset.filename).spacing is None
    region = dataset.SequenceOfUltrasoundRegions[0]
    region.RegionLocationMaxX1, region.RegionLocationMaxY1 = 300, 200
    dataset.save_as(tmp_path / "a.dcm")
    assert open_stack(tmp_path / "a.dcm").spacing == pytest.approx((0.033333, 0.5105, 0.5105), rel=1e-3)


@pytest.mark.parametrize("data", ["LIST\r\n{names}", "slice %02d.raw 3 8 1", "all.raw", "LOCAL\r\n{text}"])
def test_metaimage_written_by_hand(tmp_path, data):
    names, pixels = [f"slice {k + 3:02}.raw" for k in range(6)], VOLUME.astype(">u2")
    for name, part in [*zip(names, pixels, strict=True), ("all.raw", pixels)]:
        (tmp_path / name).write_bytes(b"a header to skip" + part.tobytes())
    fields = "\ufeffNDims=3\nDimSize = 30 20\t6\n\nElementSize = 1 2 3e0\nElementType = MET_USHORT\nHeaderSize = -1\n"
    fields += f"ElementByteOrderMSB = True\nBinaryData = {'LOCAL' not in data}\nElementDataFile = "
    listed = data.format(names="\r\n".join(names), text=" ".join(map(str, VOLUME.flat)))
    (tmp_path / "a.mhd").write_bytes((fields.replace("\n", "\r\n") + listed).encode())
    stack = open_stack(tmp_path / "a.mhd")
    assert np.array_equal(stack.data, VOLUME) and stack.spacing == (3, 2, 1)


def test_a_slicer_sequence_has_its_times(tmp_path):
    header = {"kinds": ["list", *["domain"] * 3], "units": ["ms", "", "", ""], "axis 0 index values": "0 40 100"}
    nrrd.write(str(tmp_path / "a.seq.nrrd"), np.stack([VOLUME.T] * 3), header)
    assert open_stack(tmp_path / "a.seq.nrrd", fix={"z": 0}).times.tolist() == [0, 0.04, 0.1]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["a.mha", "a.nrrd"])
@pytest.mark.parametrize("stamped", [6, 2])
def test_a_sequence_of_ultrasound_runs_through_time(tmp_path, name, stamped):
    fields = {f"Seq_Frame{k:04}_Timestamp": str(100 + k**2 / 4) for k in range(stamped)}
    if name == "a.nrrd":
        header = {"kinds": ["domain", "domain", "list"], "spacings": [0.2, 0.3, np.nan]}
        nrrd.write(str(tmp_path / name), VOLUME.T, header | fields)
    else:
        header = {"NDims": 3, "DimSize": "30 20 6", "ElementSpacing": "0.2 0.3 1", "ElementType": "MET_UCHAR"}
        lines = [f"{key} = {value}\n" for key, value in (header | fields | {"ElementDataFile": "LOCAL"}).items()]
        (tmp_path / name).write_bytes("".join(lines).encode() + VOLUME.tobytes())
    stack = open_stack(tmp_path / name)
    assert np.array_equal(stack.data, VOLUME) and stack.spacing[1:] == (0.3, 0.2)
    assert stack.geometry.kinds[0] is Kind.TIME and stack.geometry.affine is None
    assert stack.times is None if stamped == 2 else stack.times.tolist() == [k**2 / 4 for k in range(6)]


def test_a_list_that_is_not_said_to_be_time_is_not_taken_for_it_in_silence(tmp_path):
    nrrd.write(str(tmp_path / "a.nrrd"), np.zeros((8, 8, 3, 5), "u1"), {"kinds": ["space"] * 3 + ["list"]})
    with pytest.warns(UserWarning, match="unnamed list, and they were taken for the frames"):
        assert len(open_stack(tmp_path / "a.nrrd", fix={"z": 0}).data) == 5


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("ascii", "\r")])
def test_a_nrrd_header_that_an_editor_has_changed_is_refused_with_the_cause(tmp_path, encoding, newline):
    header = "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 30 20 6\nencoding: raw\ndata file: a.raw\n"
    (tmp_path / "a.nhdr").write_text(header, encoding, newline=newline)
    with pytest.raises(ContourTrackError, match="byte-order mark or old Macintosh line ends"):
        open_stack(tmp_path / "a.nhdr")
