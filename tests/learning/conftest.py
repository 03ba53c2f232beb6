import pytest

from napari_contourtrack.learning import learn


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(learn, "_MOST_STEPS", 2)
    monkeypatch.setattr("napari_contourtrack.learning.finders._MOST_STEPS", 2)
