"""The running controller: a thread that talks to the firmware, one that calculates, one that checks the store,
and one for the laboratory's broker if there is one.
"""

import logging
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from controller.broker.address import Address
from controller.live import status
from controller.live.instrument import Instrument
from controller.results import export, revision
from controller.store import backup, health, methods
from controller.store.database import Store, is_damage, sole_use, trouble
from retrogc.common.text import Text, text

if TYPE_CHECKING:
    from controller.broker.link import Link

_log = logging.getLogger(__name__)

_LOOK_S = 2.0  # how soon work that another thread or process left is noticed
_EXAMINE_S = 24 * 3600.0
_JOIN_S = 10.0


class Controller:
    """What the pages and commands are handed."""

    def __init__(
        self, store: Store, socket_path: Path, export_folder: Path | None = None, broker: Address | None = None
    ) -> None:
        self.store = store
        self.export_folder = export_folder
        self._warning: Text | None = None
        self._work = threading.Event()
        self._stop = threading.Event()
        self.instrument = Instrument(store, socket_path, on_run_end=self._work.set)
        self.broker: Link | None = None
        if broker:
            from controller.broker import link  # a kit on its own does without paho

            self.broker = link.Link(store, broker, self.status_document)

    @property
    def warning(self) -> Text | None:
        """Something is amiss, but runs are safe."""
        return self._warning or (self.broker.trouble if self.broker else None)

    def status_document(self) -> dict[str, Any]:
        return status.document(self.instrument, self.warning)

    @property
    def simulated(self) -> bool:
        """Whether the next run would be, which decides what is due and which calibration is in force."""
        return self.instrument.bench is not None

    def notice(self, error: sqlite3.Error) -> Text:
        """Any thread that meets an error of SQLite reports it here. Damage keeps READY dark until a restart."""
        if is_damage(error):
            self.instrument.store_verdict = trouble(error)
        return trouble(error)

    @contextmanager
    def running(self) -> Iterator[None]:
        jobs: list[Callable[[], None]] = [lambda: self.instrument.attend(self._stop), self._calculate, self._examine]
        if broker := self.broker:
            jobs.append(lambda: broker.attend(self._stop))
        threads = [threading.Thread(target=job, daemon=True) for job in jobs]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stop.set()
            self._work.set()
            for thread in threads:
                thread.join(_JOIN_S)

    def _calculate(self) -> None:
        first = True
        while not self._stop.is_set():
            self._work.clear()
            warning = None
            try:
                revision.calculate_pending(self.store)
                if first:
                    revision.retry_waiting(self.store)
                    first = False
                if self.export_folder:
                    export.write_new(self.store, self.export_folder)
            except sqlite3.Error as error:
                warning = self.notice(error)
            except OSError as error:
                warning = text(
                    "Results cannot be written to {folder}: {cause}. They will follow when it works again."
                ).format(folder=self.export_folder, cause=error.strerror)
            except Exception as error:
                warning = text("The calculation failed ({cause}).", cause=repr(error))
            warning = warning or backup.failure(self.store.path.parent)
            if warning and warning != self._warning:
                _log.error("%s", warning)
            self._warning = warning
            self._work.wait(_LOOK_S)

    def _examine(self) -> None:
        self.instrument.store_verdict = health.check_database(self.store)
        while not self._stop.wait(_EXAMINE_S):
            while self.instrument.recording and not self._stop.wait(60):  # reading the whole card can wait
                pass
            self.instrument.store_verdict = self.instrument.store_verdict or health.check_database(self.store)


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    with closing(Store(folder)) as store:
        methods.install_built_ins(store)
        yield store


@contextmanager
def run(
    folder: Path, socket_path: Path, export_folder: Path | None = None, broker: Address | None = None
) -> Iterator[Controller]:
    with sole_use(folder), open_store(folder) as store:
        if export_folder:
            export.begin(store)
        controller = Controller(store, socket_path, export_folder, broker)
        with controller.running():
            yield controller
