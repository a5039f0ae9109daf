"""The instrument's state as other programs get it, over HTTP or from the broker. Its keys are public."""

from typing import Any

from controller.live.instrument import Instrument
from retrogc.common.text import Text


def document(instrument: Instrument, warning: Text | None) -> dict[str, Any]:
    now, recording = instrument.status, instrument.recording
    run = None
    if now and recording and now.run == recording.started.run:
        run = {
            "id": recording.run.id,
            "sample_id": recording.run.sample_id,
            "elapsed_s": now.elapsed_s,
            "duration_s": recording.started.program.duration_s,
        }
    return {
        "state": now.state if now else "offline",
        "simulated": now and now.simulated,
        "waiting_for": [str(reason) for reason in now.waiting_for] if now else [],
        "faults": [{"code": fault.code, "message": str(fault.text)} for fault in now.faults] if now else [],
        "warnings": [str(words) for words in (instrument.trouble, warning) if words],
        "heat_allowed": now and now.heat_allowed,
        "zones": now.zones if now else {},
        "valves": now.valves if now else {},
        "signals_mv": now.signals_mv if now else {},
        "run": run,
    }
