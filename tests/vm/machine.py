"""The emulated machine, as the scenarios see it: a shell, the pins, and a mains plug."""

import json
import shlex
import socket
import subprocess
import time
from typing import NamedTuple

from tests.vm import build

_KIT = "/sys/kernel/debug/kit"
_SILENCE_S = 3600  # of the host's time; the longest command is the installer


class Edge(NamedTuple):
    at_s: float
    pin: int
    level: int


class GuestError(Exception):
    pass


class Machine:
    def __init__(self, card, sources, *, as_pi_3=False):
        """It works on a copy of `card`. The tar archive `sources` is its third disk."""
        self.folder = build.CACHE / "running"
        self.folder.mkdir(exist_ok=True)
        self.card = self.folder / "card.img"
        build.call("cp", "--sparse=always", card, self.card)
        (self.folder / "sources.tar").write_bytes(sources)
        self._as_pi_3 = as_pi_3
        self._qemu = None

    def __enter__(self):
        self.switch_on()
        return self

    def __exit__(self, *_):
        self.cut_power()

    def switch_on(self):
        (kernel,) = build.kernel().glob("boot/vmlinuz-*")
        disks = (self.card, "off"), (build.supplies(), "on"), (self.folder / "sources.tar", "on")
        ours, theirs = socket.socketpair()
        options = [
            # The guest's clock counts instructions, one a nanosecond, so a slow or busy host trips no watchdog.
            ("-icount", "shift=0"),
            ("-rtc", "clock=vm"),
            ("-kernel", kernel),
            ("-initrd", build.boot_files() / "initrd"),
            ("-append", "console=ttyAMA0 quiet mitigations=off nokaslr norandmaps init_on_alloc=0 audit=0 apparmor=0"),
            *[("-dtb", build.boot_files() / "pi3.dtb")] * self._as_pi_3,
            *(("-drive", f"file={path},format=raw,if=virtio,cache=unsafe,readonly={fixed}") for path, fixed in disks),
            *(("-device", name) for name in ("i6300esb", "virtio-rng-pci", "virtio-serial-pci")),
            ("-chardev", f"socket,id=agent,fd={theirs.fileno()}"),
            ("-device", "virtserialport,chardev=agent,name=agent"),
            ("-serial", f"file:{self.folder}/console.log"),
        ]
        with theirs, ours:
            command = ["qemu-system-aarch64", *build.MACHINE, *(str(word) for pair in options for word in pair)]
            self._qemu = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])
            ours.settimeout(_SILENCE_S)
            self._agent = ours.makefile("rwb")
        self.run("systemctl is-system-running --wait", check=False)

    def cut_power(self):
        """Whatever the guest has not written to its disk is lost."""
        self._qemu.kill()
        self._qemu.wait()
        self._agent.close()

    def shut_down(self):
        self.run("systemd-run --on-active=1 --timer-property=AccuracySec=1ms systemctl poweroff")
        self._qemu.wait(_SILENCE_S)
        self._agent.close()

    def ask(self, *question):
        self._agent.write(json.dumps(question).encode() + b"\n")
        self._agent.flush()
        answer = json.loads(self._agent.readline() or '{"error": "The machine has stopped."}')
        if "error" in answer:
            raise GuestError(answer["error"])
        return answer["value"]

    def run(self, command, *, check=True):
        """As root. Returns the output."""
        status, output = self.ask("run", command)
        assert status == 0 or not check, f"{command} ended with {status}:\n{output}"
        return output.strip()

    def as_pi(self, command, *, check=True):
        """As the person who looks after the kit, in their private home folder."""
        return self.run(f"cd /home/pi && runuser -u pi -- bash -ec {shlex.quote(command)}", check=check)

    def now(self):
        return self.ask("monotonic")

    def wait_for(self, condition, within_s=120):
        """Returns the condition's first true value. The limit is on the guest's clock."""
        until_s = self.now() + within_s
        while True:
            try:
                if value := condition():
                    return value
            except GuestError:  # such as a server that is not listening yet
                pass
            assert self.now() < until_s, f"Waited {within_s} s in vain."
            time.sleep(0.1)
            self.ask("sleep", 0.4)

    def set_kit(self, **parameters):
        for name, value in parameters.items():
            self.ask("write", f"/sys/module/kit/parameters/{name}", value)

    def close_contact(self, pin, for_s=0):
        """For good, unless a time is given."""
        self.ask("write", f"{_KIT}/contact", f"{pin} {round(for_s * 1e6)}")

    def edges(self, *pins, since_s=0.0):
        """The kernel's log of these pins, since the machine was switched on."""
        lines = (map(int, line.split()) for line in self.ask("read", f"{_KIT}/log").splitlines())
        return [Edge(ns / 1e9, pin, level) for ns, pin, level in lines if pin in pins and ns / 1e9 >= since_s]

    def high(self, *pins):
        """Those of these pins, all low at rest, that are high now."""
        return {pin for pin, level in {edge.pin: edge.level for edge in self.edges(*pins)}.items() if level}
