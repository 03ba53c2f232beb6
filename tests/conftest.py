import gc
import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import settings

from napari_contourtrack.cli import main
from napari_contourtrack.methods import METHODS
from napari_contourtrack.networks.sam import files, network
from tests.sam import GreySam

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="module")
def frozen_heap():
    """A full collection of garbage, as after a viewer, would otherwise go through all that numba and torch hold."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def without_sam():
    """No test downloads SAM 2 by accident, and none depends on whether its extra is installed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "is_installed", lambda: False)
        patch.setattr(network, "loaded", GreySam)
        yield


@pytest.fixture
def run_command(capsys, tmp_path, monkeypatch):
    """Runs a command line in a folder of its own, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def register_method(monkeypatch):
    """Makes a `Method` known under a name, for one test."""

    def register(name, method):
        monkeypatch.setitem(METHODS, name, f"{name}:METHOD")
        monkeypatch.setitem(sys.modules, name, SimpleNamespace(METHOD=method))

    return register


@pytest.hookimpl(tryfirst=True)  # before xdist reads the marks
def pytest_collection_modifyitems(items):
    """A file's tests share their fixtures. Windows on one screen share its focus, so one process opens them all."""
    on_wayland = "WAYLAND_DISPLAY" in os.environ
    own_screen = getattr(sys.modules.get("pytest_xvfb"), "xvfb_instance", None) and not on_wayland
    for item in items:
        windowed = "qapp" in item.fixturenames
        if windowed and sys.platform == "linux" and not (os.environ.get("DISPLAY") or on_wayland):
            item.add_marker(pytest.mark.skip("needs a screen: run scripts/qt-libraries.sh to install Xvfb"))
        group = "window" if windowed and not own_screen else f"{item.path.parent.name}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
