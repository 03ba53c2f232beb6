import nibabel
import numpy as np
import pytest
import xarray as xr
from napari.components import ViewerModel
from PIL import Image

from napari_contourtrack import Stack, open_stack
from napari_contourtrack.gui.reader import SOURCE, STACK, get_reader, image_layer
from tests.io.stacks.writing import OBLIQUE, VOLUME, WRITERS, write_slice


def dropped(path):
    viewer = ViewerModel()
    for data, options, _ in get_reader(path)(path):
        viewer.add_image(data, **options)
    return viewer


def test_what_napari_reads_well_is_left_to_it(tmp_path):
    for name in ("plain.tif", "fortran.NPY"):
        WRITERS[name](tmp_path / name, VOLUME)
    Image.fromarray(VOLUME[0]).save(tmp_path / "1.png")
    assert [get_reader(str(path)) for path in (tmp_path, *tmp_path.iterdir())] == [None] * 4


def test_a_cropped_volume_lies_on_its_scan(tmp_path):
    image = nibabel.Nifti1Image(VOLUME.T, nibabel.affines.from_matvec(np.diag([-0.7, 0.9, 6.3]), (11.1, -7.3, 78.7)))
    nibabel.save(image, tmp_path / "scan.nii.gz")
    nibabel.save(image.slicer[3:, 2:, 1:], tmp_path / "part.nii")
    viewer = dropped(str(tmp_path / "scan.nii.gz"))
    scan, part = viewer.layers[0], dropped(str(tmp_path / "part.nii")).layers[0]
    assert (scan.name, scan.axis_labels, str(scan.units[0])) == ("scan", ("z", "y", "x"), "millimeter")
    assert viewer.dims.nsteps[0] == 6
    assert scan.scale == pytest.approx((6.3, 0.9, 0.7))
    assert part.data_to_world((0, 0, 0)) == pytest.approx(scan.data_to_world((1, 2, 3)), abs=1e-3)
    assert scan.metadata[STACK].source.path == tmp_path / "scan.nii.gz"


def test_each_variable_is_a_layer_with_north_up(tmp_path):
    rain = xr.DataArray(VOLUME, {"time": range(6), "lat": 10 + np.arange(20) / 2, "lon": range(30)})
    xr.Dataset({"rain": rain, "snow": rain // 2}).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    layers = dropped(str(tmp_path / "a.nc")).layers
    assert [(layer.name, layer.visible) for layer in layers] == [("a rain", True), ("a snow", False)]
    assert layers[1].metadata[STACK].source.options == {"variable": "snow"}
    assert layers[0].data_to_world((0, 4, 7))[1:] == (-12, 7)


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
