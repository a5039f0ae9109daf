"""Writing the firmware's records to the store: to a journal while the run lasts, and as traces when it ends."""

import logging
import threading
from array import array
from collections.abc import Sequence

import numpy as np

from controller.live import logbook
from controller.store import runs
from controller.store.database import Store
from controller.store.runs import Outcome, Remark, Run, Step
from controller.trace import Trace
from firmware import messages
from firmware.messages import Acknowledge, Record, RunEnded, RunNotice, RunStarted, Samples, Status, StepDone
from retrogc.common.text import text

_log = logging.getLogger(__name__)


class Recording:
    """A run under way, as far as it is on disk. The pages read it while the recorder adds to it."""

    def __init__(self, run: Run, started: RunStarted) -> None:
        self.run = run
        self.started = started
        self.number = started.number
        self.steps: list[Step] = []
        self.notices = list(run.notices)
        self._channels = {name: (array("q"), array("q")) for name in started.program.channels}
        self._lock = threading.Lock()

    def take(self, record: Record) -> None:
        if record.number != self.number + 1:
            words = text("Part of this run was lost before it could be stored.")
            self.notices.append(Remark(self.elapsed_s(), "records_lost", words))
        self.number = record.number
        match record:
            case Samples():
                with self._lock:
                    self._channels[record.channel][0].extend(record.time_ms)
                    self._channels[record.channel][1].extend(record.codes)
            case StepDone(step=messages.SwitchValve() as step):
                self.steps.append(Step(step.at_s, record.actual_s, step.label, valve=step.valve, on=step.on))
            case StepDone(step=messages.SetZone() as ramp):
                self.steps.append(Step(ramp.at_s, record.actual_s, ramp.label, zone=ramp.zone, target_c=ramp.target_c))
            case RunNotice():
                self.notices.append(Remark(record.at_s, record.notice.code, record.notice.text))

    def elapsed_s(self) -> float:
        return max((times[-1] for times, _ in self._channels.values() if times), default=0) / 1000

    def codes(self) -> list[Trace]:
        """As the ADC gave them."""
        with self._lock:
            return [
                Trace(np.array(times) / 1000, np.array(codes, np.float64), name, "mV")
                for name, (times, codes) in self._channels.items()
            ]

    def traces(self) -> list[Trace]:
        scales = self.started.mv_per_code
        return [Trace(raw.time_s, raw.signal * scales[raw.name], raw.name, raw.unit) for raw in self.codes()]


class Recorder:
    """Used by one thread. After any error make a new one: it picks up from what is on disk."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.recordings: dict[str, Recording] = {}
        for run_id, line in runs.journal(store):
            record = messages.decode_report(line)
            if isinstance(record, RunStarted):
                self.recordings[record.run] = Recording(runs.get(store, run_id), record)
            elif isinstance(record, Record):
                self.recordings[record.run].take(record)

    def save(self, reports: Sequence[Record | Status]) -> list[Acknowledge]:
        """One commit. A record that comes a second time is acknowledged again, and changes nothing.

        A status says that the firmware has sent all that it holds, so any other open run was interrupted.
        """
        with self._store.transaction():
            for report in reports:
                if isinstance(report, Status):
                    for dead in [each for key, each in self.recordings.items() if key != report.run]:
                        self._finish(dead, "interrupted", dead.elapsed_s())
                else:
                    self._journal(report)
        last = {report.run: report.number for report in reports if isinstance(report, Record)}
        return [Acknowledge(run, number) for run, number in last.items()]

    def _journal(self, record: Record) -> None:
        recording = self.recordings.get(record.run)
        if recording and record.number > recording.number:
            recording.take(record)
        elif recording or not (recording := self._open(record)):
            return
        if isinstance(record, RunEnded):
            self._finish(recording, record.outcome, record.elapsed_s)
        else:
            runs.add_to_journal(self._store, recording.run, messages.encode(record))

    def _open(self, record: Record) -> Recording | None:
        if runs.find(self._store, record.run):
            return None
        if not isinstance(record, RunStarted):
            if isinstance(record, RunEnded):  # its start went to a database that has since been replaced
                _log.warning("The end of run %s came without its start, and could not be stored.", record.run)
            return None
        self.recordings[record.run] = Recording(logbook.open_run(self._store, record), record)
        return self.recordings[record.run]

    def _finish(self, recording: Recording, outcome: Outcome, elapsed_s: float) -> None:
        store, run, steps, notices = self._store, recording.run, recording.steps, recording.notices
        for trace in recording.codes():
            runs.add_trace(store, run.id, trace, recording.started.mv_per_code[trace.name])
        run = runs.finish(store, run, outcome=outcome, duration_s=elapsed_s, steps=steps, notices=notices)
        logbook.close_run(store, run)
        del self.recordings[run.key]
