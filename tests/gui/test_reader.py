import shutil

import nibabel
import npe2
import numpy as np
import pytest
import xarray as xr
from napari.components import ViewerModel
from PIL import Image

from napari_contourtrack import ContourTrackError, Stack, open_stack
from napari_contourtrack.gui.launch import PLUGIN
from napari_contourtrack.gui.layers.images import SOURCE, STACK, image_layer
from napari_contourtrack.gui.reader import get_reader
from napari_contourtrack.io.stacks import formats
from tests.io.stacks.writing import OBLIQUE, VOLUME, write_slice


def dropped(path):
    viewer = ViewerModel()
    for data, options, kind in get_reader(path)(path):
        getattr(viewer, f"add_{kind}")(data, **options)
    return viewer


def offered(path):
    npe2.PluginManager.instance().discover()
    return PLUGIN in {reader.plugin_name for reader in npe2.PluginManager.instance().iter_compatible_readers(str(path))}


def test_napari_offers_the_reader_for_all_formats_but_those_it_reads_well_itself(tmp_path):
    own = (formats.PICTURE, formats.NPY)
    for known in formats.FORMATS:
        assert {offered(tmp_path / f"a.1{suffix}") for suffix in known.suffixes} == {known not in own}, known
    assert all(offered(tmp_path / f"a.{suffix}") for suffix in ("MTS", "m2ts", "ts", "flv"))
    bare = ["1", "IM0001", "wrfout_d01_2020-01-01_00", "MR.1.3.12.2.1107.30000", "1.2.840.7", "slice.012"]
    assert all(offered(tmp_path / name) for name in bare)


def test_a_drop_that_cannot_be_opened_says_why_and_which_reader_to_choose(tmp_path):
    for name in ("left1", "left2", "right1", "right2"):
        Image.fromarray(VOLUME[0]).save(tmp_path / f"{name}.png")
    with pytest.raises(ContourTrackError, match=r'several stacks.*choose the reader "napari builtins"'):
        dropped(str(tmp_path))
    (tmp_path / "notes").write_text("hello")
    with pytest.raises(ContourTrackError, match="not a kind of stack"):
        dropped(str(tmp_path / "notes"))
    with pytest.raises(ContourTrackError, match="unpack it"):
        dropped(shutil.make_archive(str(tmp_path / "frames"), "zip", tmp_path, "left1.png"))


@pytest.mark.parametrize("axis", range(3))
def test_a_scan_lies_on_its_copy_that_is_stored_the_other_way(tmp_path, axis):
    image = nibabel.Nifti1Image(VOLUME.T, OBLIQUE)
    nibabel.save(image, tmp_path / "a.nii")
    nibabel.save(image.as_reoriented([[k, -1 if k == 2 - axis else 1] for k in range(3)]), tmp_path / "b.nii")
    first, second = (dropped(str(tmp_path / name)).layers[0] for name in ("a.nii", "b.nii"))
    same = np.rint(second.world_to_data(first.data_to_world((1, 2, 3)))).astype(int)
    assert second.data_to_world(same) == pytest.approx(first.data_to_world((1, 2, 3)), abs=1e-3)
    assert same.tolist() == [VOLUME.shape[k] - 1 - at if k == axis else at for k, at in enumerate((1, 2, 3))]


def test_a_map_that_is_stored_longitude_first_has_its_latitudes_down_the_screen(tmp_path):
    rain = xr.DataArray(VOLUME, {"time": range(6), "lon": 10 + np.arange(20) / 2, "lat": 40 - np.arange(30)})
    rain.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    (layer,) = dropped(str(tmp_path / "a.nc")).layers
    assert (layer.axis_labels[1:], layer.data_to_world((0, 4, 7))[1:]) == (("lat", "lon"), (33, 12))


def test_a_dicom_is_shown_with_its_own_window(tmp_path):
    for k, pixels in enumerate(VOLUME):
        write_slice(
            tmp_path / f"IM{k}", pixels, k, WindowCenter=40, WindowWidth=400, PhotometricInterpretation="MONOCHROME1"
        )
    (layer,) = dropped(str(tmp_path)).layers
    assert (layer.contrast_limits, layer.colormap.name) == (pytest.approx([-160, 240], abs=1), "gray_r")


def test_the_contrast_spans_the_first_and_the_last_frame():
    warming = np.arange(5.0)[:, None, None] * 10 + np.eye(4)
    assert image_layer(Stack(warming), "warming")[1]["contrast_limits"] == [0, 41]


def test_a_cropped_volume_lies_on_its_scan(tmp_path):
    image = nibabel.Nifti1Image(VOLUME.T, nibabel.affines.from_matvec(np.diag([-0.7, 0.9, 6.3]), (11.1, -7.3, 78.7)))
    nibabel.save(image, tmp_path / "scan.nii.gz")
    nibabel.save(image.slicer[3:, 2:, 1:], tmp_path / "part.nii")
    viewer = dropped(str(tmp_path / "scan.nii.gz"))
    scan, part = viewer.layers[0], dropped(str(tmp_path / "part.nii")).layers[0]
    assert (scan.name, scan.axis_labels, str(scan.units[0])) == ("scan", ("z", "y", "x"), "millimeter")
    assert viewer.dims.nsteps[0] == 6
    assert scan.scale == pytest.approx((6.3, -0.9, 0.7))  # the front is at the top
    assert part.data_to_world((0, 0, 0)) == pytest.approx(scan.data_to_world((1, 2, 3)), abs=1e-3)
    assert scan.metadata[STACK].source.path == tmp_path / "scan.nii.gz"


def test_each_variable_is_a_layer_with_north_up(tmp_path):
    rain = xr.DataArray(VOLUME, {"time": range(6), "lat": 10 + np.arange(20) / 2, "lon": range(30)})
    xr.Dataset({"rain": rain, "snow": rain // 2}).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    layers = dropped(str(tmp_path / "a.nc")).layers
    assert [(layer.name, layer.visible) for layer in layers] == [("a rain", True), ("a snow", False)]
    assert layers[1].metadata[STACK].source.options == {"variable": "snow"}
    assert layers[0].data_to_world((0, 4, 7))[1:] == (12, 7)


def test_a_folder_or_chosen_files_of_dicom(tmp_path):
    for k, pixels in enumerate(VOLUME):
        write_slice(tmp_path / f"IM{k}", pixels, k)
    assert np.array_equal(dropped(str(tmp_path)).layers[0].data, VOLUME)
    assert np.array_equal(dropped([str(tmp_path / name) for name in ("IM3", "IM2")]).layers[0].data, VOLUME[2:4])


def test_four_axes_are_all_shown(tmp_path):
    series = np.stack([VOLUME, VOLUME // 2])
    nibabel.save(nibabel.Nifti1Image(series.T, OBLIQUE), tmp_path / "a.nii.gz")
    layer = dropped(str(tmp_path / "a.nii.gz")).layers[0]
    assert np.array_equal(layer.data, series)
    source = layer.metadata[SOURCE]
    assert np.array_equal(open_stack(source.path, **source.options, fix={layer.axis_labels[0]: 1}).data, series[1])


@pytest.mark.parametrize(("channels", "shape"), [(3, (6, 20, 30, 3)), (2, (2, 6, 20, 30))])
def test_channels_are_colours_or_a_slider(channels, shape):
    stack = Stack(VOLUME[..., None].repeat(channels, axis=3), (1, 2, 2), ("hPa", "km", "km"))
    data, options, _ = image_layer(stack, "a")
    layer = ViewerModel().add_image(data, **options)
    assert (layer.data.shape, layer.rgb, layer.scale[-3:].tolist()) == (shape, channels == 3, [1, 2, 2])
