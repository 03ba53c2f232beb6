"""DICOM: every dimension comes from the tags, and the values are those that the scanner meant."""

import gzip
from itertools import product
from pathlib import Path

import imagecodecs
import nibabel
import numpy as np
import pydicom
import pytest
from pydicom import uid
from pydicom.encaps import encapsulate

from napari_contourtrack import ContourTrackError, open_stack
from napari_contourtrack.io.stacks.opening import open_volume
from napari_contourtrack.io.stacks.volume import ChoiceNeeded, Request
from tests.io.stacks.writing import VOLUME, write_dicom, write_slice

AXIAL = [1, 0, 0, 0, 1, 0]


def flat(value):
    return np.full((4, 6), value, np.uint16)


def values(stack):
    return stack.data[:, 0, 0].compute().tolist()


def items(**tags):
    item = pydicom.Dataset()
    item.update(tags)
    return [item]


def choices(path, **options):
    with pytest.raises(ChoiceNeeded) as needed:
        open_stack(path, **options)
    return needed.value.choices


def own_series(number, description="sax"):
    return {"SeriesNumber": number, "SeriesInstanceUID": f"1.{number}", "SeriesDescription": description}


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ({"ImageType": ["A", "B", "M"]}, {"ImageType": ["A", "B", "P"]}, ["magnitude", "phase"]),
        ({"ImageType": ["A", "B", "M", "FAT"]}, {"ImageType": ["A", "B", "M", "WATER"]}, ["fat", "water"]),
        ({"EchoTime": 4.6}, {"EchoTime": 11}, ["TE=4.6", "TE=11"]),
        ({"DiffusionBValue": 0}, {"DiffusionBValue": 800}, ["b=0", "b=800"]),
        ({"InstanceNumber": 1}, {"InstanceNumber": 2}, ["set=1", "set=2"]),
    ],
)
def test_other_pictures_of_the_same_slices_and_times_are_a_choice(tmp_path, first, second, names):
    for (k, tags), z, t in product(enumerate([first, second]), range(2), range(3)):
        write_slice(tmp_path / f"{1 - k}{z}{t}", flat(100 * k + 10 * z + t), z, TriggerTime=40 * t, **tags)
    assert choices(tmp_path) == names
    stack = open_stack(tmp_path, series=names[1], fix={"z": 1})
    assert (values(stack), stack.times.tolist()) == ([110, 111, 112], [0, 0.04, 0.08])
    assert [each.path.name for each in stack.source.instances] == ["010", "011", "012"]


def test_a_value_that_drifts_from_slice_to_slice_splits_nothing(tmp_path):
    for z in range(3):
        write_slice(tmp_path / f"{z}", flat(z), z, EchoTime=2 + z / 10)
    assert values(open_stack(tmp_path)) == [0, 1, 2]


def test_the_echoes_of_a_lone_slice_are_its_frames(tmp_path):
    for name, echo in enumerate([12, 2, 7]):
        write_slice(tmp_path / f"{name}", flat(echo), 0, EchoTime=echo)
    stack = open_stack(tmp_path)
    assert (values(stack), stack.geometry.names[0], stack.times) == ([2, 7, 12], "echo", None)


def test_a_scout_within_the_series_can_be_passed_over(tmp_path):
    for z in range(3):
        write_slice(tmp_path / f"{z}", flat(z), z)
    write_slice(tmp_path / "scout", flat(9), 0, ImageOrientationPatient=[1, 0, 0, 0, 0, -1])
    assert choices(tmp_path) == ["axial", "coronal"]
    assert values(open_stack(tmp_path, series="axial")) == [0, 1, 2]


def test_a_cine_with_a_series_for_each_slice(tmp_path):
    for (number, z), t in product({5: 2, 6: 1, 7: 0, 8: 1}.items(), range(2)):
        tags = own_series(number, f"sax_b{number}") | {"TriggerTime": t * (30 + number)}
        write_slice(tmp_path / f"{number}{t}", flat(10 * number + t), 8 * z, **tags)
    with pytest.warns(UserWarning, match="Series 6 .* left out"):
        assert values(open_stack(tmp_path, fix={"t": 1})) == [71, 81, 51]
    assert values(open_stack(tmp_path, series=6)) == [60, 61]
    assert open_stack(tmp_path, series="5+6+7", fix={"z": 1}).times.tolist() == [0, 0.036]
    write_slice(tmp_path / "other", flat(0), 0, **own_series(9, "4ch"))
    assert choices(tmp_path) == ["5+7+8", "9"]


def test_volumes_in_several_series_are_joined_only_as_phases(tmp_path):
    for phase, z in product((70, 20), range(2)):
        write_slice(tmp_path / f"{phase}{z}", flat(phase + z), z, **own_series(100 - phase))
    assert sorted(choices(tmp_path)) == ["30", "80"]
    for phase, z in product((70, 20), range(2)):
        tags = own_series(100 - phase, f"heart {phase} %") | {"NominalPercentageOfCardiacPhase": phase}
        write_slice(tmp_path / f"{phase}{z}", flat(phase + z), z, **tags)
    assert values(open_stack(tmp_path, fix={"z": 1})) == [21, 71]


@pytest.mark.parametrize(
    ("tags", "seconds"),
    [
        ({"TriggerTime": [152, 150, 155], "AcquisitionTime": ["100000", "100002", "100004"]}, [0, 2, 4]),
        ({"AcquisitionTime": ["235958", "235959.5", "000001"]}, [0, 1.5, 3]),
        (
            {"AcquisitionTime": ["0800", "2200", "0700"], "AcquisitionDate": [f"2020010{d}" for d in "112"]},
            [0, 50400, 82800],
        ),
        ({"TemporalPositionIdentifier": [1, 2, 3], "TemporalResolution": [500] * 3}, [0, 0.5, 1]),
    ],
)
def test_the_clock_that_runs_orders_the_frames(tmp_path, tags, seconds):
    for t in range(3):
        write_slice(tmp_path / f"{-t}", flat(t), 0, InstanceNumber=9 - t, **{k: each[t] for k, each in tags.items()})
    stack = open_stack(tmp_path)
    assert (values(stack), stack.times.tolist()) == ([0, 1, 2], seconds)


@pytest.mark.parametrize("ultrasound", [False, True])
def test_enhanced_frames_in_any_stored_order(tmp_path, ultrasound):
    stored, each = [(2, 0), (0, 1), (1, 1), (0, 0), (2, 1), (1, 0)], []
    for t, z in stored:
        if ultrasound:
            each += items(
                PlanePositionVolumeSequence=items(ImagePositionVolume=[0.0, 0.0, 3.0 * z]),
                PlaneOrientationVolumeSequence=items(ImageOrientationVolume=AXIAL),
                TemporalPositionSequence=items(TemporalPositionTimeOffset=2.0 * t),
            )
        else:
            each += items(
                PlanePositionSequence=items(ImagePositionPatient=[0, 0, 3 * z]),
                PlaneOrientationSequence=items(ImageOrientationPatient=AXIAL),
                FrameContentSequence=items(FrameAcquisitionDateTime=f"2024010110000{2 * t}"),
            )
    pixels = np.array([flat(10 * t + z) for t, z in stored])
    write_dicom(tmp_path / "a", pixels, PerFrameFunctionalGroupsSequence=each, PixelSpacing=[1, 2])
    stack = open_stack(tmp_path / "a", fix={"z": 1})
    assert (values(stack), stack.times.tolist()) == ([1, 11, 21], [0, 2, 4])
    assert [each.frame for each in stack.source.instances] == [1, 2, 4]
    assert open_stack(tmp_path / "a", fix={"t": 0}).spacing == (3, 1, 2)


def test_gated_spect_has_slices_and_time_slots(tmp_path):
    detector = items(ImagePositionPatient=[1, 2, 3], ImageOrientationPatient=AXIAL)
    vectors = {"SliceVector": [1, 2, 3] * 2, "TimeSlotVector": [1, 1, 1, 2, 2, 2], "SpacingBetweenSlices": -4}
    write_dicom(tmp_path / "a", VOLUME, DetectorInformationSequence=detector, PixelSpacing=[4, 4], **vectors)
    stack = open_stack(tmp_path / "a", fix={"t": 1})
    assert np.array_equal(stack.data, VOLUME[:2:-1])
    assert stack.geometry.to_world((0, 0, 0)).tolist() == [-1, -2, -5]


@pytest.mark.filterwarnings("ignore:The DICOM readers")
def test_a_real_mosaic_lies_where_nibabel_puts_it(tmp_path):
    from nibabel.nicom import dicomwrappers

    packed = Path(nibabel.__file__).parent / "nicom/tests/data/siemens_dwi_1000.dcm.gz"
    (tmp_path / "a").write_bytes(gzip.decompress(packed.read_bytes()))
    dataset = pydicom.dcmread(tmp_path / "a")
    dataset.PixelData = np.random.default_rng(0).integers(0, 4000, (dataset.Rows, dataset.Columns), "u2").tobytes()
    dataset.save_as(tmp_path / "a")
    theirs, stack = dicomwrappers.wrapper_from_file(tmp_path / "a"), open_stack(tmp_path / "a")
    assert np.array_equal(stack.data, np.moveaxis(theirs.get_data(), 2, 0))
    assert stack.geometry.to_world((7, 5, 3)) * (-1, -1, 1) == pytest.approx(
        (theirs.affine @ (5, 3, 7, 1))[:3], abs=0.01
    )
    assert not stack.source.instances
    dataset.remove_private_tags()
    dataset.save_as(tmp_path / "a")
    with pytest.raises(ContourTrackError, match="mosaic"):
        open_stack(tmp_path / "a")


@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian])
def test_a_philips_3d_echo(tmp_path, syntax):
    scale = {"PhysicalUnitsXDirection": 3, "PhysicalUnitsYDirection": 3, "PhysicalDeltaX": 0.1, "PhysicalDeltaY": 0.2}
    dataset = write_dicom(tmp_path / "a", VOLUME, NumberOfFrames=2, FrameTime=50, **scale)
    with pytest.raises(ContourTrackError, match="3 times the pixels"):
        open_stack(tmp_path / "a")
    block = dataset.private_block(0x3001, "Philips3D", create=True)
    block.add_new(1, "UL", 3)
    block.add_new(3, "FD", 0.05)
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(tmp_path / "a", enforce_file_format=True)
    volume, beat = open_stack(tmp_path / "a", fix={"t": 1}), open_stack(tmp_path / "a", fix={"z": 2})
    assert np.array_equal(volume.data, VOLUME[3:]) and volume.spacing == (0.5, 2, 1)
    assert np.array_equal(beat.data, VOLUME[2::3]) and beat.times.tolist() == [0, 0.05]


def test_a_modality_lut_a_window_and_monochrome1(tmp_path):
    (table,) = items()
    table.add_new("LUTDescriptor", "US", [3, 10, 16])
    table.add_new("LUTData", "US", [5, 400, 900])
    pixels = np.array([flat(value) for value in (2, 11, 12, 50)])
    write_dicom(
        tmp_path / "a", pixels, "MONOCHROME1", ModalityLUTSequence=[table], WindowCenter=[40, 0], WindowWidth=[400, 9]
    )
    assert values(open_stack(tmp_path / "a")) == [5, 400, 900, 900]
    volume = open_volume(tmp_path / "a", Request())
    assert (volume.window, volume.inverted) == ((-160, 240), True)


@pytest.mark.parametrize(
    "syntax", [uid.DeflatedExplicitVRLittleEndian, uid.JPEGLossless, uid.JPEGLosslessSV1, uid.JPEGLSLossless]
)
@pytest.mark.parametrize("kind", ["signed", "colour"])
def test_lossless_compression(tmp_path, syntax, kind):
    pixels = VOLUME.astype(np.int16) * 9 - 1000 if kind == "signed" else VOLUME.reshape(2, 20, 30, 3)
    dataset = write_dicom(tmp_path / "a", pixels, "MONOCHROME2" if kind == "signed" else "RGB", FrameTime=40)
    dataset.file_meta.TransferSyntaxUID = syntax
    stored = pixels.view(f"u{pixels.itemsize}")
    if syntax == uid.JPEGLSLossless:
        dataset.PixelData = encapsulate([imagecodecs.jpegls_encode(frame) for frame in stored])
    elif syntax.is_encapsulated:
        options = {"lossless": True, "predictor": 1 if syntax == uid.JPEGLosslessSV1 else 6}
        options |= {"bitspersample": 16} if kind == "signed" else {"colorspace": "RGB", "outcolorspace": "RGB"}
        dataset.PixelData = encapsulate([imagecodecs.jpeg8_encode(frame, **options) for frame in stored])
    dataset.save_as(tmp_path / "a", enforce_file_format=True)
    assert np.array_equal(open_stack(tmp_path / "a").data, pixels)


@pytest.mark.parametrize("syntax", [uid.JPEGLSLossless, uid.JPEG2000Lossless, uid.HTJ2KLossless])
@pytest.mark.parametrize("kind", ["signed", "deep colour"])
def test_no_other_codec_needs_to_be_installed(tmp_path, syntax, kind):
    signed = kind == "signed"
    pixels = VOLUME[0].astype(np.int16) * 9 - 1000 if signed else VOLUME[:3].reshape(1, 20, 30, 3) * np.uint16(200)
    dataset = write_dicom(tmp_path / "a", pixels, "MONOCHROME2" if signed else "RGB")
    dataset.file_meta.TransferSyntaxUID, frame = syntax, pixels if signed else pixels[0]
    if syntax == uid.JPEGLSLossless:
        dataset.PixelData = encapsulate([imagecodecs.jpegls_encode(frame.view(np.uint16))])
    else:
        dataset.PixelData = encapsulate([imagecodecs.jpeg2k_encode(frame, codecformat="J2K", mct=False)])
    dataset.save_as(tmp_path / "a", enforce_file_format=True)
    assert np.array_equal(open_stack(tmp_path / "a").data[0], frame)
    assert np.array_equal(pydicom.pixels.pixel_array(dataset, decoding_plugin="contourtrack"), frame)


def test_twelve_bit_jpeg(tmp_path):
    ramp = np.add.outer(np.arange(32), np.arange(32)).astype(np.uint16) * 60
    dataset = write_dicom(tmp_path / "a", ramp, BitsStored=12, HighBit=11)
    dataset.file_meta.TransferSyntaxUID = uid.JPEGExtended12Bit
    dataset.PixelData = encapsulate([imagecodecs.jpeg8_encode(ramp, 100, bitspersample=12)])
    dataset.save_as(tmp_path / "a", enforce_file_format=True)
    np.testing.assert_allclose(open_stack(tmp_path / "a").data[0].compute().astype(int), ramp, atol=3)


def test_lossless_jpeg_from_another_encoder():
    folder = Path(pydicom.__file__).parent / "data/test_files"
    assert np.array_equal(
        open_stack(folder / "SC_rgb_jpeg_gdcm.dcm").data[0], pydicom.dcmread(folder / "SC_rgb_rle.dcm").pixel_array
    )
