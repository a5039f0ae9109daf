import shutil
from contextlib import closing

import pytest

from tests.controller.lab import HOUR_S, Lab


@pytest.fixture(scope="session")
def labs(tmp_path_factory):
    """Made once, and copied for each test."""
    folder = tmp_path_factory.mktemp("labs")
    Lab(folder / "new").store.close()
    lab = Lab(shutil.copytree(folder / "new", folder / "day"))
    with closing(lab.store):
        lab.start_the_day()
    return folder


@pytest.fixture
def lab(labs, tmp_path):
    lab = Lab(shutil.copytree(labs / "new", tmp_path / "data"))
    with closing(lab.store):
        yield lab


@pytest.fixture
def day(labs, tmp_path):
    """The same after a blank, a calibration and two determinations of a control sample: samples 1 to 4."""
    lab = Lab(shutil.copytree(labs / "day", tmp_path / "data"))
    lab.now += HOUR_S
    with closing(lab.store):
        yield lab
