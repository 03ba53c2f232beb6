import pickle
import struct

import dask.array as da
import nibabel
import numpy as np
import psutil
import pytest
import tifffile
import zarr

from napari_contourtrack import ContourTrackError, open_stack
from tests.io.stacks.writing import VOLUME, WRITERS
from tests.io.stacks.writing_microscopes import write_czi


@pytest.fixture(params=WRITERS)
def file(request, tmp_path):
    folder = tmp_path / "données [1] 画像"
    folder.mkdir()
    WRITERS[request.param](folder / request.param, VOLUME)
    return folder / request.param


def test_it_reads_lazily_pickles_and_leaves_no_file_open(file):
    stack = open_stack(file)
    assert isinstance(stack.data, da.Array)
    assert stack.data.dtype.isnative
    data = pickle.loads(pickle.dumps(stack.data))
    assert np.array_equal(data[4, 3:9, 20:].compute(), VOLUME[4, 3:9, 20:])
    assert np.array_equal(data[::-2, 7, ::3].compute(), VOLUME[::-2, 7, ::3])
    assert np.array_equal(data.compute(), VOLUME)
    assert np.array_equal(open_stack(stack.source.path, **stack.source.options).data[1], VOLUME[1])
    assert not [held for held in psutil.Process().open_files() if file.parent.name in held.path]


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("kept", [0, 0.02, 0.5, 0.8])
def test_a_file_that_is_cut_short_gets_one_line(file, kept, capfd):
    whole = file.read_bytes()
    file.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(ContourTrackError, match=file.name) as error:
        open_stack(file).data.compute()
    assert "\n" not in str(error.value)
    assert not capfd.readouterr().err


@pytest.mark.parametrize(
    "name",
    [
        "a.tif",
        "a.png",
        "a.mp4",
        "a.dcm",
        "a.nii.gz",
        "a.nrrd",
        "a.mha",
        "a.mrc",
        "a.nd2",
        "a.czi",
        "a.lif",
        "a.dv",
        "a.nc",
        "a.npy",
        "a.zarr",
        "a.doc",
    ],
)
def test_a_file_of_the_wrong_type_is_named(tmp_path, name):
    (tmp_path / name).write_text("These are the minutes of the meeting.\n" * 20)
    with pytest.raises(ContourTrackError, match=name):
        open_stack(tmp_path / name)


@pytest.mark.parametrize("name", ["run_01", "wrong.nrrd"])
def test_the_content_tells_the_format_where_the_name_does_not(file, name):
    assert np.array_equal(open_stack(file.rename(file.with_name(name))).data[2], VOLUME[2])


def test_a_backup_beside_the_frames_is_no_frame(tmp_path):
    for name in ("1.tif", "2.tif", "2.tif.bak"):
        tifffile.imwrite(tmp_path / name, VOLUME[0])
    assert [file.name for file in open_stack(tmp_path).source.files] == ["1.tif", "2.tif"]


def test_a_rewritten_file_is_read_anew(tmp_path):
    for volume in (VOLUME, VOLUME[::-1]):
        WRITERS["packed.NII.GZ"](tmp_path / "a.nii.gz", volume)
        assert np.array_equal(open_stack(tmp_path / "a.nii.gz").data, volume)


@pytest.mark.parametrize("shape", [(2, 40_000, 40_000), (10**10, 8, 8)])
def test_sizes_beyond_the_limits_are_refused_from_the_header(tmp_path, shape):
    zarr.create_array(tmp_path / "a.zarr", shape=shape, dtype="u1", chunks=(1, 8, 8))
    header = nibabel.Nifti2Header()
    header.set_data_shape(shape[::-1])
    (tmp_path / "a.nii").write_bytes(header.binaryblock + struct.pack("i", 0))
    sizes = " ".join(map(str, shape[::-1]))
    (tmp_path / "a.mha").write_text(f"NDims = 3\nDimSize = {sizes}\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n")
    WRITERS["tomogram.MRC"](tmp_path / "a.mrc", VOLUME)
    claimed = struct.pack(">3i", *np.minimum(shape[::-1], 2**31 - 1))
    (tmp_path / "a.mrc").write_bytes(claimed + (tmp_path / "a.mrc").read_bytes()[12:])
    write_czi(tmp_path / "a.czi", [(VOLUME[0], {"X": k, "Y": k}) for k in (0, min(max(shape), 2**30))])
    for name in ("a.zarr", "a.nii", "a.mha", "a.mrc", "a.czi"):
        with pytest.raises(ContourTrackError, match="the limit is"):
            open_stack(tmp_path / name)


@pytest.mark.parametrize(
    ("array", "cause"),
    [(np.zeros(9), "no frames"), (np.zeros((0, 9, 9)), "no pixels"), (np.zeros((5, 9, 9), complex), "real numbers")],
)
def test_arrays_that_are_not_images(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ContourTrackError, match=cause):
        open_stack(tmp_path / "a.npy")


@pytest.mark.parametrize("shape", [(3, 20, 30), (4, 20, 30), (5, 20, 30, 3), (5, 20, 30, 2), (3, 20, 30, 6)])
def test_bare_arrays_keep_their_shape(tmp_path, shape):
    array = np.random.default_rng(0).integers(0, 255, shape, np.uint8)
    np.save(tmp_path / "a.npy", array)
    zarr.save_array(tmp_path / "a.zarr", array)
    tifffile.imwrite(tmp_path / "a.tif", array)
    for name in ("a.npy", "a.zarr", "a.tif"):
        stack = open_stack(tmp_path / name)
        assert np.array_equal(stack.data, array)
        assert stack.spacing is stack.times is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variable": "rain"}, "no variables"),
        ({"series": 2}, "no series"),
        ({"fix": {"q": 0}}, "no axis 'q'"),
        ({"fix": {"z": 6}}, "from 0 to 5"),
        ({"fix": 3}, "by axis name"),
    ],
)
def test_options_that_do_not_fit_are_refused(tmp_path, options, cause):
    WRITERS["plain.nii"](tmp_path / "a.nii", VOLUME)
    with pytest.raises(ContourTrackError, match=cause):
        open_stack(tmp_path / "a.nii", **options)
