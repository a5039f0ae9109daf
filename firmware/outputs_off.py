"""Driving every output off from a new process, after the firmware has died with its pins as they were."""

import re
from contextlib import suppress
from pathlib import Path

from firmware.board import Board
from firmware.wiring import SHIPPED, load_wiring
from retrogc.common.files import MAX_TEXT_BYTES, read_bytes
from retrogc.common.text import InputError, Text

_SECTION = re.compile(r"\s*\[([^\]]*)\]")
_PIN = re.compile(r"(\w*pin)\s*=\s*(\d{1,2})\b")
_ALWAYS_OUTPUTS = ("heater_pin", "fan_pin", "a_pin", "b_pin")
_OUTPUT_TABLE = re.compile(r"heartbeat|valves|start_out")
_POSSIBLE_OUTPUTS = (12, 13, *range(16, 28))  # low at power-up and on no bus


def outputs_off(wiring_name: str, board: Board) -> list[Text]:
    """Goes as far as it can, and returns what went wrong on the way."""
    troubles = []
    try:
        uses = [use for use in load_wiring(wiring_name).pins() if use.kind in ("output", "light")]
        uses.sort(key=lambda use: not use.key.startswith(("heartbeat", "zones")))
        active_high = {use.pin: use.active_high for use in uses}
    except InputError as error:
        # The file may have been spoilt while the firmware was running from it.
        troubles.append(error.text)
        active_high = dict.fromkeys(_guess_outputs(SHIPPED.get(wiring_name, Path(wiring_name))), True)
    for pin, high in active_high.items():
        try:
            board.output(pin, active_high=high)
        except InputError as error:
            troubles.append(error.text)
    return troubles


def _guess_outputs(path: Path) -> list[int]:
    pins, section = [], ""
    with suppress(InputError):
        for line in read_bytes(path, MAX_TEXT_BYTES).replace(b"\0", b"").decode("ascii", "ignore").splitlines():
            line = line.partition("#")[0]
            if header := _SECTION.match(line):
                section = header[1]
            for key, number in _PIN.findall(line[:500]):
                if key in _ALWAYS_OUTPUTS or (key == "pin" and _OUTPUT_TABLE.search(section + line)):
                    pins.append(int(number))
    return [pin for pin in pins if pin in _POSSIBLE_OUTPUTS]
