import pytest

import napari_contourtrack as ct


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "scans"


@pytest.fixture
def samples(folder):
    return ct.samples.study(folder, 4)


@pytest.fixture
def study(folder, samples):
    return ct.Study(folder, objects=["kidney"], preset="slices")
