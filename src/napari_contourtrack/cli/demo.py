"""Track a real sample, write the outputs, and show them."""

import os
import sys
from itertools import chain, count
from pathlib import Path

from napari_contourtrack import samples
from napari_contourtrack.cli import messages
from napari_contourtrack.cli.outputs import PROJECT, Outputs, check_writable
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.tracking.track import track


def run_demo(folder: Path, view: bool) -> None:
    sample = samples.echocardiogram()
    # An earlier demo may have been worked on and saved, so a later one goes beside it.
    folders = chain([folder], (folder / f"run-{number}" for number in count(2)))
    plans = (Outputs.planned(each, sample.stack, ["mp4"]) for each in folders)
    outputs = next(plan for plan in plans if not any(map(os.path.lexists, plan.paths)))
    check_writable(outputs.paths, overwrite=False)
    print(f"{sample.title}: following one outline through {len(sample.stack.data)} frames.", flush=True)
    result = track(sample.stack, sample.outlines, preset=sample.preset, progress=True)
    outputs.write(result, overwrite=False)
    print(*messages.findings(result), messages.written(outputs.paths), sep="\n", flush=True)
    if view and (obstacle := _obstacle()):
        print(f"{obstacle} Look at {outputs.folder / 'overview.png'}, or drop {PROJECT} on napari.")
    elif view:
        import napari

        from napari_contourtrack.gui import launch

        launch.view(load_project(outputs.folder / PROJECT), sample.title)
        napari.run()


def _obstacle() -> str | None:
    """What keeps napari from opening."""
    if sys.platform not in ("win32", "darwin") and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return "There is no screen to open napari on."
    try:
        import qtpy.QtWidgets  # noqa: F401
    except ImportError:
        return "napari needs Qt to open: pip install 'napari-contourtrack[all]'."
    return None
