"""Importing chromatograms from files."""

import msgspec
from flask import Blueprint, request, url_for
from werkzeug.datastructures import FileStorage
from werkzeug.wrappers import Response

from controller.formats import MAX_FILE_BYTES, Imported, read_traces
from controller.results import batches
from controller.store import audit, methods, samples
from retrogc.common.text import Text
from webui import forms
from webui.access import UPLOAD_BYTES, actor, needs
from webui.context import store
from webui.pages import attempt, done, page
from webui.views._describing import new_subject

blueprint = Blueprint("imports", __name__, url_prefix="/import")


@blueprint.route("", methods=["GET", "POST"])
@needs("operator", most_bytes=UPLOAD_BYTES)
def add() -> Response:
    subject = new_subject()
    injections = subject.version.method.injections(subject.role, {})
    if request.method == "POST":
        with attempt():
            given = subject.posted()
            files = [
                [_read(upload) for upload in request.files.getlist(_field(index)) if upload.filename]
                for index in range(len(injections))
            ]
            signals = forms.items(request.form.get("signals", "")) or None
            added = batches.import_files(store(), subject.version.name, given, files, actor(), signals)
            if len(added) == 1 and not any(file.notes for own in files for _, file in own):
                return done(url_for("results.show", sample_id=added[0].id))
            return done(url_for(".imported", first=added[0].id, last=added[-1].id))
    uploads = [(_field(index), injection) for index, injection in enumerate(injections)]
    catalogue = methods.catalogue(store())
    return page("import.html", subject=subject, catalogue=catalogue, uploads=uploads, most_bytes=MAX_FILE_BYTES)


@blueprint.get("/<int:first>-<int:last>")
@needs("operator")
def imported(first: int, last: int) -> Response:
    """Which files became which sample, and what had to be assumed in reading them."""
    found = [samples.find(store(), each) for each in range(first, min(last + 1, first + batches.MOST_FILES))]
    return page("imported.html", imported=[(each, *_origin(each.id)) for each in found if each])


def _origin(sample_id: int) -> tuple[list[str], list[Text]]:
    """Its files, and their notes."""
    new = next((entry.new for entry in audit.of_sample(store(), sample_id)), None)
    recorded = new if isinstance(new, dict) else {}
    return recorded.get("files", []), msgspec.convert(recorded.get("notes", []), list[Text])


def _field(injection: int) -> str:
    return f"file{injection + 1}" if injection else "file"


def _read(upload: FileStorage) -> tuple[str, Imported]:
    name = "".join(filter(str.isprintable, (upload.filename or "").replace("\\", "/").rpartition("/")[2]))[-120:]
    options = {key: request.form.get(key, "").strip() or None for key in ("time_unit", "decimal", "encoding")}
    return name, read_traces(upload.read(), name, **options)
