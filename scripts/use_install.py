"""Use an installed copy as a user would: napari's menus, the samples, and the command line on a real file."""

import subprocess
import sys
import tempfile
from pathlib import Path

import napari
import numpy as np
import pydicom.examples
import tifffile

import napari_contourtrack as ct


def menus_and_samples() -> None:
    viewer = napari.Viewer()
    assert any("ContourTrack" in action.text() for action in _actions(viewer.window.plugins_menu))
    viewer.window.add_plugin_dock_widget("napari-contourtrack", "Track")
    for sample in "brain", "echocardiogram", "cyclone", "occluder":
        assert len(viewer.open_sample("napari-contourtrack", sample)) == 2
        viewer.layers.clear()
    viewer.close()


def command_line(folder: Path) -> None:
    sample = ct.samples.echocardiogram()
    ((frame, drawn),) = sample.outlines.items()
    tifffile.imwrite(folder / "first.tif", drawn[1].to_mask(sample.stack.data.shape[1:3]).astype(np.uint8))
    command = [Path(sys.executable).with_name("contourtrack"), "track", pydicom.examples.get_path("ybr_color")]
    subprocess.run(
        [*command, "--outlines", "first.tif", "--frame", str(frame), "-o", "out", "-q"], cwd=folder, check=True
    )
    assert tifffile.imread(folder / "out" / "labels.tif").any(axis=(1, 2)).all()


def _actions(menu: object) -> list:
    menu.aboutToShow.emit()  # napari fills its menus late
    return menu.actions()


if __name__ == "__main__":
    assert Path(sys.prefix) in Path(ct.__file__).parents
    assert Path(ct.__file__).with_name("py.typed").exists()
    menus_and_samples()
    with tempfile.TemporaryDirectory() as name:
        command_line(Path(name))
