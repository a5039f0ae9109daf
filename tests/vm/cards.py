"""Cards with the kit installed as docs/build.md says, up to its reboot. Each is kept until its sources change."""

import hashlib
import io
import os
import tarfile

from tests.vm import build
from tests.vm.machine import Machine

USER, PASSWORD = "supervisor", "an emulated kit"
COPY_SOURCES = "rm -rf retrogc && mkdir retrogc && sudo cat /dev/vdc | tar -xm -C retrogc && cd retrogc"


def released():
    return _installed("released", build.sources(build.RELEASED), as_pi_3=True)


def current():
    """With RETROGC_VM_REUSE set, the last one that was made, whatever has changed since: for work on the scenarios."""
    if os.environ.get("RETROGC_VM_REUSE") and (earlier := list(build.CACHE.glob("current-*[0-9a-f]/card.img"))):
        return earlier[0]
    return _installed("current", build.sources())


def _installed(name, sources, **machine_options):
    with tarfile.open(fileobj=io.BytesIO(sources)) as tar:
        files = [(file.name, hashlib.sha256(tar.extractfile(file).read()).digest()) for file in tar if file.isfile()]
    target = build.cached(name, build.blank_card().name, files)
    if not target.exists():
        with build.making(target) as folder, Machine(build.blank_card() / "card.img", sources, **machine_options) as pi:
            said = pi.as_pi(f"{COPY_SOURCES} && sudo systemd/install.sh --wiring ads1263")
            assert "the firmware starts after: sudo reboot" in said, said
            pi.as_pi(f"printf '%s\\n' '{PASSWORD}' '{PASSWORD}' | sudo retrogc user {USER} --role supervisor")
            (folder / "install.log").write_text(said)
            pi.shut_down()
            pi.card.rename(folder / "card.img")
    return target / "card.img"
