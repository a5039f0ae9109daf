"""A run that stops early leaves its sample in the columns and the trap, and the next run elutes that too."""

from controller.methods.common.model import Check, Role
from controller.store import runs, samples
from controller.store.database import Store
from controller.store.runs import Remark, Run
from retrogc.common.text import Text, text

CODE = "after_abort"
_STOPPED = {
    "aborted": text("Run {number} ({name}) was aborted"),
    "fault": text("Run {number} ({name}) was ended by a fault"),
    "interrupted": text("Run {number} ({name}) was interrupted"),
}
_NO_BLANK = text(
    "{stopped} before this one, with no blank between. What it left may have eluted here: repeat this run."
)
_CLEANING = text("{stopped}, and this blank cleans out what it left.")


def request(store: Store, simulated: bool) -> Text | None:
    """What to ask of the operator before the next injection, if anything."""
    run = runs.uncleared(store, simulated)
    words = text("{stopped}, and may still be in the column or trap. Run a blank first, to clean it out.")
    return words.format(stopped=_stopped(store, run)) if run else None


def remarks(store: Store, simulated: bool, role: Role) -> list[Remark]:
    """For a run that is starting."""
    run = runs.uncleared(store, simulated)
    words = _CLEANING if role == "blank" else _NO_BLANK
    return [Remark(0.0, CODE, words.format(stopped=_stopped(store, run)))] if run else []


def as_check(remark: Remark, role: Role) -> Check:
    """A remark on a run is a flag, except that a blank which cleans out the columns does what was asked of it."""
    if remark.code != CODE:
        return Check(remark.code, False, remark.text)
    cleaning = role == "blank"  # the role may have been corrected since the run
    return Check(CODE, cleaning, (_CLEANING if cleaning else _NO_BLANK).format(**remark.text.values), advisory=cleaning)


def _stopped(store: Store, run: Run) -> Text:
    return _STOPPED[run.outcome].format(number=run.id, name=samples.get(store, run.sample_id).name)
