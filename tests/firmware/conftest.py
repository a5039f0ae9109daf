import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.firmware.rig import Process, Rig


@pytest.fixture
def make_rig():
    with ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(Rig(*args, **options))


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture
def folder():
    """Unlike pytest's own, short enough for a socket's path."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@pytest.fixture
def launch(folder):
    with ExitStack() as stack:
        yield lambda *options, **settings: stack.enter_context(Process(folder, *options, **settings))
