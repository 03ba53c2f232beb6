import pytest

from tests.models import learn_briefly


@pytest.fixture
def briefly(monkeypatch):
    learn_briefly(monkeypatch)
