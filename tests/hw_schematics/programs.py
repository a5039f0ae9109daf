import os
import shutil

import pytest


def require(program):
    """Skips the test without `program`, except in CI, where nothing may go unchecked."""
    if not shutil.which(program):
        if os.environ.get("CI") == "true":
            pytest.fail(f"{program} must be installed in CI")
        pytest.skip(f"{program} is not installed")
