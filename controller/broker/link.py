"""Publishing this kit's status, results and approvals. Nothing that is heard here can change anything."""

import logging
import threading
import time
import uuid
from collections.abc import Callable
from datetime import datetime
from typing import Any

import msgspec

from controller.broker.address import Address
from controller.broker.connection import Connection, connect
from controller.broker.laboratory import MOST_VALUES, SILENT_S, Laboratory, Latest, Value
from controller.results import export, reports
from controller.store import feed, samples
from controller.store.database import Store
from controller.store.samples import Search
from retrogc.common.text import Text, text

_log = logging.getLogger(__name__)

_READER: feed.Reader = "mqtt"
_LOOK_S = 0.25
_RETRY_S = 2.0
_STATUS_EVERY_S = 10.0
_NEWS = ("state", "faults", "warnings", "heat_allowed")  # the keys of a status whose change is published at once


class Link:
    """`attend` runs in a thread of its own, so that a slow or absent broker holds up nothing else."""

    def __init__(
        self,
        store: Store,
        address: Address,
        status: Callable[[], dict[str, Any]],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.address = address
        self.laboratory = Laboratory(clock)
        self.connected = False
        self._store, self._status, self._clock = store, status, clock
        self._instance = uuid.uuid4().hex  # tells this kit's status from that of another with the same name
        self._namesake_s = -SILENT_S
        self._failure: Text | None = None
        feed.begin(store, _READER)

    @property
    def trouble(self) -> Text | None:
        if self.connected and self._clock() - self._namesake_s < SILENT_S:
            return text("Another kit on the broker is also called {kit}. Rename one of them.", kit=self.address.kit)
        return self._failure

    def attend(self, stop: threading.Event) -> None:
        will = self._topic("status"), self._encoded({"state": "offline"})
        while not stop.is_set():
            try:
                with connect(self.address, will, ["retrogc/+/status", "retrogc/+/latest"], self._hear) as connection:
                    self._converse(connection, stop)
            except Exception as error:  # whatever it was, the results stay in the database and are tried again
                failure = text(
                    "Results cannot be sent to the broker at {broker}: {cause}. They will follow when it works again."
                ).format(broker=self.address, cause=getattr(error, "strerror", None) or error)
                if failure != self._failure:
                    _log.error("%s", failure)
                self._failure = failure
            self.connected = False
            stop.wait(_RETRY_S)

    def _converse(self, connection: Connection, stop: threading.Event) -> None:
        """Each connection tells everything afresh, as a broker that has restarted may have kept nothing."""
        told_news, told_latest, told_s = None, None, self._clock()
        while not stop.is_set():
            status = self._status()
            news = [status[key] for key in _NEWS]
            if due := news != told_news or self._clock() - told_s >= _STATUS_EVERY_S:
                payload = self._encoded(status | {"instance": self._instance})
                connection.publish(self._topic("status"), payload, retain=True)
                told_news, told_s, self.connected = news, self._clock(), True
            sent = self._send_event(connection)
            self._failure = None
            if (due or sent) and (latest := _latest(self._store)) != told_latest:
                connection.publish(self._topic("latest"), msgspec.json.encode(latest), retain=True)
                told_latest = latest
            until_s = time.monotonic() + (0 if sent else _LOOK_S)
            while (left_s := until_s - time.monotonic()) > 0:
                connection.listen(left_s)

    def _send_event(self, connection: Connection) -> bool:
        event = next(export.due(self._store, _READER), None)
        if event:
            payload = self._encoded({"id": event.key} | export.document(self._store, event))
            connection.publish(self._topic(event.kind), payload)
            feed.mark_read(self._store, _READER, event)  # only after the broker's answer, hence at least once
        return event is not None

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        _, name, subject = topic.split("/")
        kit = self.laboratory.hear(name, subject, payload)
        live = kit.status if kit and subject == "status" and not retained else None
        if name == self.address.kit and live and live.instance not in ("", self._instance):
            self._namesake_s = self._clock()

    def _topic(self, subject: str) -> str:
        return f"retrogc/{self.address.kit}/{subject}"

    def _encoded(self, document: dict[str, Any]) -> bytes:
        return msgspec.json.encode({"kit": self.address.kit} | document)


def _latest(store: Store) -> Latest | None:
    """The newest sample whose calculation has ended, with its main values: those of the mean, if it has one."""
    recent = samples.history(store, Search(role="sample"))
    sample = next((each for each in recent if each.state not in ("queued", "pending", "stopped")), None)
    if sample is None or sample.at is None:
        return None
    report = reports.gather(store, sample.id)
    result = report.mean or report.result
    lines = [line for line in (result.lines if result else []) if line.headline]
    return Latest(
        sample_id=sample.id,
        name=sample.name,
        method=sample.method,
        at=datetime.fromtimestamp(int(sample.at)).astimezone(),
        state=sample.state,
        simulated=sample.simulated,
        flagged=not all(check.passed for check in report.checks),
        approved=sample.approval == "approved",
        verdict=sample.verdict,
        values=tuple(
            Value(str(line.label), line.shown, str(line.unit))
            for line in lines[:MOST_VALUES]
            if line.quantity == lines[0].quantity
        ),
    )
