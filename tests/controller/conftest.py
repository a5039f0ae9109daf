import pytest

from tests.controller.lab import Lab


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path / "data")
    yield lab
    lab.store.close()
