"""A folder for a LIMS to watch: each finished result is written into it once, whole."""

from pathlib import Path

from controller.formats import write_json
from controller.results import findings
from controller.store import revisions, samples, settings
from controller.store.database import Store
from retrogc.common.files import write_whole


def begin(store: Store) -> None:
    """Marks the place when a folder is first set, so that the LIMS is not flooded with old results."""
    if settings.get(store, "exported_through") is None:
        settings.put(store, "exported_through", store.value("SELECT coalesce(max(id), 0) FROM revisions"))


def export(store: Store, folder: Path) -> None:
    """Writes the new revisions of samples and control samples.

    The folder is never created: a share that is not mounted must be an error, not a folder on the card.
    """
    through = settings.get(store, "exported_through")
    while revision := revisions.first_after(store, through):
        if samples.get(store, revision.sample_id).state == "pending":
            return  # not quite finished
        if revision.role in ("sample", "qc"):
            found = findings.gather(store, revision.sample_id, revision.number)
            # The file's name holds nothing that a person typed.
            name = (
                f"{'simulated' if found.sample.simulated else 'sample'}-{revision.sample_id:06}-r{revision.number}.json"
            )
            write_whole(folder / name, write_json(findings.document(found)))
        settings.put(store, "exported_through", through := revision.id)
