import shutil
from contextlib import closing

import pytest

from controller.store import accounts
from tests.controller.lab import HOUR_S
from tests.webui.site import Site


@pytest.fixture(scope="session")
def stores(tmp_path_factory):
    """Made once, and copied for each test."""
    folder = tmp_path_factory.mktemp("stores")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(accounts, "_SCRYPT", "pbkdf2:sha256:1")  # the real cost is half a second for each login
        for name in ("site", "day"):
            site = Site(folder / name)
            with closing(site.store):
                site.add_users()
                if name == "day":
                    site.start_the_day()
                    site.run("Tank 3")
    return folder


@pytest.fixture
def site(stores, tmp_path):
    """A laboratory with an operator and a supervisor, and no firmware."""
    site = Site(shutil.copytree(stores / "site", tmp_path / "site"))
    with closing(site.store):
        yield site


@pytest.fixture
def day(stores, tmp_path):
    """The same after a blank, a calibration and a control sample have been run, and then sample 4."""
    site = Site(shutil.copytree(stores / "day", tmp_path / "day"))
    site.now += HOUR_S
    with closing(site.store):
        yield site
