import pytest

from napari_contourtrack.learning import learn


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(learn, "_MOST_STEPS", 2)
