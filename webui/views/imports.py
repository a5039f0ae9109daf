"""Importing chromatograms from files."""

from flask import Blueprint, flash, request, url_for
from werkzeug.datastructures import FileStorage
from werkzeug.wrappers import Response

from controller.formats import MAX_FILE_BYTES, Imported, read_traces
from controller.results import file_import
from controller.store import methods
from webui import forms
from webui.access import UPLOAD_BYTES, actor, needs
from webui.context import store
from webui.language import say
from webui.pages import attempt, done, page
from webui.views._describing import new_subject

blueprint = Blueprint("imports", __name__)

_MOST_NOTES = 4  # they travel in a cookie


@blueprint.route("/import", methods=["GET", "POST"])
@needs("operator", most_bytes=UPLOAD_BYTES)
def add() -> Response:
    subject = new_subject()
    if request.method == "POST":
        with attempt():
            given = subject.posted()
            files = [_read(upload) for upload in request.files.getlist("file") if upload.filename]
            signals = forms.items(request.form.get("signals", "")) or None
            sample = file_import.add(store(), subject.version.name, given, files, actor(), signals)
            for note in list(dict.fromkeys(say(note) for _, file in files for note in file.notes))[:_MOST_NOTES]:
                flash(note, "warn")
            return done(url_for("results.show", sample_id=sample.id))
    return page("import.html", subject=subject, catalogue=methods.catalogue(store()), most_bytes=MAX_FILE_BYTES)


def _read(upload: FileStorage) -> tuple[str, Imported]:
    name = "".join(filter(str.isprintable, (upload.filename or "").replace("\\", "/").rpartition("/")[2]))[-120:]
    options = {key: request.form.get(key, "").strip() or None for key in ("time_unit", "decimal", "encoding")}
    return name, read_traces(upload.read(), name, **options)
