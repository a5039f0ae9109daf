"""A folder for a LIMS to watch: each result, approval and supersession is written into it once, whole."""

from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

import msgspec

from controller.formats import write_json
from controller.results import reports
from controller.store import feed, samples
from controller.store.database import Store
from controller.store.feed import Event
from retrogc.common.files import write_whole

_ENDINGS = {"approval": "approved", "supersession": "superseded"}


def begin(store: Store) -> None:
    feed.begin(store, "export")


def document(store: Store, event: Event) -> dict[str, Any]:
    """The result that the event is about, as the API gives it."""
    about = {"id": event.key, "kind": event.kind, "at": reports.timestamp(event.at)}
    return reports.document(reports.gather(store, event.sample_id, event.revision)) | {"event": about}


def due(store: Store, reader: feed.Reader) -> Iterator[Event]:
    """The next events that the reader has not had. One whose sample is being calculated holds back the rest."""
    return takewhile(lambda event: samples.get(store, event.sample_id).state != "pending", feed.unread(store, reader))


def write_new(store: Store, folder: Path) -> None:
    """The folder is never created: a share that is not mounted must be an error, not a folder on the card."""
    while events := list(due(store, "export")):
        for event in events:
            sample = samples.get(store, event.sample_id)
            if event.report:
                stem = f"{'simulated-' * sample.simulated}report-{event.report:06}-{_ENDINGS[event.kind]}"
            else:
                stem = reports.file_stem(sample, event.revision)
            path = folder / f"{stem}.json"
            if _holds_another(path, event):  # another kit's, or from a database that this one has replaced
                path = folder / f"{stem}-{event.key}.json"
            write_whole(path, write_json(document(store, event)))
            feed.mark_read(store, "export", event)


def _holds_another(path: Path, event: Event) -> bool:
    try:
        return bool(msgspec.json.decode(path.read_bytes())["event"]["id"] != event.key)
    except FileNotFoundError:
        return False
    except (msgspec.DecodeError, LookupError, TypeError):
        return True
