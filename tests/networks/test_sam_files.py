import shutil

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.networks.sam import files, network
from tests.hub import SERVED, local_hub, own_folder
from tests.sam import REAL_LOADED


@pytest.fixture
def hub(tmp_path):
    with local_hub(tmp_path) as hub:
        yield hub


def test_the_pinned_revision_is_downloaded_once(hub):
    assert files.local_folder() is None and hub.asked == []
    folder = files.model_folder()
    assert {name: (folder / name).read_bytes() for name in SERVED} == SERVED
    assert {path.split("/")[-2] for path in hub.asked if "/resolve/" in path} == {files.REVISION}
    hub.asked.clear()
    assert files.model_folder() == files.local_folder() == folder and hub.asked == []


@pytest.mark.parametrize(("fault", "said"), [("cut off", "could not be downloaded"), ("damaged", "arrived damaged")])
def test_a_bad_download_says_what_to_do_and_the_next_one_works(hub, fault, said):
    hub.fault = fault
    with pytest.raises(ct.ContourTrackError, match=f"{said}.*(?i:try again).*{files.FOLDER_VARIABLE}"):
        list(files.downloading())
    assert files.local_folder() is None
    hub.fault = None
    assert (files.model_folder() / files.WEIGHTS).read_bytes() == SERVED[files.WEIGHTS]


def test_offline_the_error_says_how_to_get_the_files(hub, monkeypatch):
    monkeypatch.setattr(network, "loaded", REAL_LOADED)
    hub.shutdown()
    hub.server_close()
    with pytest.raises(ct.ContourTrackError, match=f"Check the connection.*To work offline.*{files.FOLDER_VARIABLE}"):
        ct.track(np.zeros((2, 9, 9)), {0: np.eye(9, dtype=int)}, method="sam2")


def test_a_download_shows_its_progress_and_can_be_cancelled(hub):
    hub.open.clear()
    download = files.downloading()
    assert next(share for share in download if share >= 0.5) == 0.5
    download.close()
    hub.open.set()
    with files._FETCHING:
        assert files.local_folder() is None


def test_a_named_folder_is_used_without_the_network(hub, tmp_path, monkeypatch):
    monkeypatch.setenv(files.FOLDER_VARIABLE, str(folder := own_folder(tmp_path / "my weights")))
    assert files.model_folder() == folder
    with pytest.raises(ct.ContourTrackError, match=r"damaged, or are not those of SAM 2\.1"):
        REAL_LOADED()
    (folder / files.WEIGHTS).unlink()
    with pytest.raises(ct.ContourTrackError, match=f"has no {files.WEIGHTS}"):
        files.model_folder()
    assert hub.asked == []


def test_a_chosen_folder_is_remembered_while_it_is_there(hub, tmp_path):
    with pytest.raises(ct.ContourTrackError, match=f"has no {files.CONFIGURATION}"):
        files.remember_folder(tmp_path)
    files.remember_folder(folder := own_folder(tmp_path / "Gewichte für SAM"))
    assert files.local_folder() == folder.resolve()
    shutil.rmtree(folder)
    assert files.local_folder() is None
