"""A folder for a LIMS to watch: each finished result is written into it once, whole."""

from pathlib import Path

from controller.formats import write_json
from controller.results import reports
from controller.results.revision import lock
from controller.store import revisions, settings
from controller.store.database import Store
from retrogc.common.files import write_whole


def begin(store: Store) -> None:
    """Marks the place when a folder is first set, so that the LIMS is not flooded with old results."""
    if settings.get(store, "exported_through") is None:
        settings.put(store, "exported_through", revisions.last_id(store))


def write_new(store: Store, folder: Path) -> None:
    """Writes the new revisions of samples and control samples.

    The folder is never created: a share that is not mounted must be an error, not a folder on the card.
    """
    through = settings.get(store, "exported_through")
    while revision := revisions.first_after(store, through):
        with lock:  # a revision is stored a moment before its sample's state
            found = reports.gather(store, revision.sample_id, revision.number)
        if found.sample.state == "pending":
            return  # its calculation was interrupted, and will be repeated
        # Also the revision that makes it a standard or a blank: that takes back the result before.
        before = revisions.get(store, revision.sample_id, max(revision.number - 1, 1))
        if {revision.role, before.role} & {"sample", "qc"}:
            write_whole(folder / f"{found.file_stem}.json", write_json(reports.document(found)))
        settings.put(store, "exported_through", through := revision.id)
