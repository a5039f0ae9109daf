"""Setting the kit's time by hand, where there is no time server."""

from controller.live.instrument import Instrument
from controller.store import audit
from controller.store.audit import Actor
from controller.store.database import Store
from retrogc.common import clock
from retrogc.common.text import InputError, text


def set_time(store: Store, instrument: Instrument, at: float, by: Actor) -> None:
    """The audit entry is written first and taken back on a refusal, so that the time never changes without one."""
    if instrument.recording or (instrument.status and instrument.status.run):
        raise InputError(text("The time cannot be set during a run."))
    with store.transaction():
        audit.record(store, by, text("Set the date and time"), old={"time": store.now()}, new={"time": at})
        clock.set_time(at)
