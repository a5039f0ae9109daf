import pytest

from tests.controller.methods.sht0230.cylinders import ONE, TWO, levels, standard


@pytest.fixture(scope="session")
def one():
    return ONE.calibrate([standard()], [])


@pytest.fixture(scope="session")
def two():
    return TWO.calibrate([standard(), *levels()], [])
