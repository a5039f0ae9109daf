"""What the controller's keys are called on the pages."""

import re

from controller.methods.common.quantities import quantity_label as quantity_label
from controller.methods.common.quantities import unit as unit
from controller.results.reports import SIMULATED as SIMULATED
from controller.store.consumables import PARTS
from firmware.messages import zone_label
from retrogc.common.text import Text, text

CONSUMABLES = PARTS
INSTRUMENT_STATES = {
    "offline": text("Offline"),
    "standby": text("Standby"),
    "not_ready": text("Not ready"),
    "ready": text("Ready"),
    "running": text("Running"),
    "fault": text("Fault"),
}
ROLES = {
    "sample": text("Sample"),
    "qc": text("Control sample"),
    "calibration": text("Calibration standard"),
    "blank": text("Blank"),
    "check": text("Column check"),
    "scouting": text("Scouting run"),
}
SAMPLE_STATES = {
    "queued": text("In the queue"),
    "pending": text("Calculating"),
    "waiting": text("Waiting"),
    "failed": text("No result"),
    "stopped": text("Stopped"),
    "rejected": text("Rejected"),
}
CALIBRATION_STATES = {
    "passed": text("Passed"),
    "failed": text("Failed"),
    "unconfirmed": text("In doubt"),
    "withdrawn": text("Withdrawn"),
}
VERDICTS = {True: text("Inside"), False: text("Outside"), None: text("No value")}
CONFORMITY = {
    "inside": text("Inside the specification"),
    "outside": text("Outside the specification"),
    "doubtful": text("Not shown to be inside the specification: there is a flag, or a value is missing"),
}
SHORT_CONFORMITY = {"inside": text("Inside"), "outside": text("Outside"), "doubtful": text("Not shown to be inside")}
APPROVALS = {"awaiting": text("Awaiting review"), "approved": text("Approved"), "superseded": text("Superseded")}
ACCOUNT_ROLES = {"reader": text("Read only"), "operator": text("Operator"), "supervisor": text("Supervisor")}
SOURCES = {"button": text("Started by the button"), "gc": text("Started by the GC"), "file": text("Imported")}
PERIODS = {
    "start_up": text("After start-up"),
    "sample": text("Between samples"),
    "day": text("Daily"),
    "week": text("Weekly"),
}
PEAK_FLAGS = {
    "clipped": text("clipped"),
    "undersampled": text("too few points"),
    "gap": text("crosses a gap"),
    "negative": text("negative"),
    "shoulder": text("shoulder"),
    "truncated": text("cut off"),
    "straddles": text("crosses a window's edge"),
    "ambiguous": text("close choice"),
}


def part(name: str) -> Text | str:
    """A zone or a valve. A name that only the laboratory's wiring file knows is shown as it is."""
    if valve := re.fullmatch(r"valve([0-9]+)", name):
        return text("Valve {number}", number=valve[1])
    return zone_label(name)
