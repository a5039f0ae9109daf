from tests.firmware.conftest import make_rig as make_rig
from tests.firmware.conftest import rig as rig
