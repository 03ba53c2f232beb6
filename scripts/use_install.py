"""Use an installed copy as a user would: napari's menus, the samples, the networks, and the command line."""

import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import napari
import numpy as np
import pydicom.examples
import tifffile

import napari_contourtrack as ct

COMMAND = Path(sys.executable).with_name("contourtrack")


def menus_and_samples() -> None:
    viewer = napari.Viewer()
    assert any("ContourTrack" in action.text() for action in _actions(viewer.window.plugins_menu))
    viewer.window.add_plugin_dock_widget("napari-contourtrack", "Track")
    for sample in "brain", "echocardiogram", "heart", "colony", "cyclone", "occluder":
        assert viewer.open_sample("napari-contourtrack", sample)
        viewer.layers.clear()
    viewer.close()


def networks() -> None:
    """A box gives the outline, and the network alone tracks it."""
    sample = ct.samples.heart(times=2)
    stack, truth = sample.series.volume(0), sample.truth[0] == 1
    frame = int(truth.sum(axis=(1, 2)).argmax())
    pixels = np.argwhere(truth[frame])
    first = ct.segment(stack.data[frame], box=(*pixels.min(axis=0), *pixels.max(axis=0)))
    result = ct.track(stack, {frame: {1: first}}, preset="slices", settings={"network": 1})
    found, true = np.asarray(result.labels[frame : frame + 3]) > 0, truth[frame : frame + 3]
    assert (found & true).sum() > 0.8 * (found | true).sum()


def demo(folder: Path) -> None:
    subprocess.run([COMMAND, "demo", "-o", "demo", "--no-view"], cwd=folder, check=True)
    assert np.asarray(ct.load(folder / "demo" / "project.contourtrack").labels).any(axis=(1, 2)).all()


def command_line(folder: Path) -> None:
    sample = ct.samples.echocardiogram()
    ((frame, drawn),) = sample.outlines.items()
    tifffile.imwrite(folder / "first.tif", drawn[1].to_mask(sample.stack.data.shape[1:3]).astype(np.uint8))
    command = [COMMAND, "track", pydicom.examples.get_path("ybr_color")]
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
    assert not find_spec("torch") and not find_spec("onnx")
    menus_and_samples()
    networks()
    with tempfile.TemporaryDirectory() as name:
        command_line(Path(name))
        demo(Path(name))
