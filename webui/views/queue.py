"""The queue."""

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller import queue
from controller.results import routine
from controller.store import methods, samples
from retrogc.common.text import text
from webui import forms
from webui.access import actor, needs
from webui.context import controller, store
from webui.pages import attempt, done, page
from webui.views._describing import new_subject

blueprint = Blueprint("queue", __name__, url_prefix="/queue")


@blueprint.get("")
def show() -> Response:
    following, recording = queue.next_run(store()), controller().instrument.recording
    return page(
        "queue.html",
        queued=samples.in_state(store(), "queued"),
        following=following,
        running_id=recording and recording.run.sample_id,
        due=routine.due(store(), following.version, controller().simulated),
    )


@blueprint.route("/add", methods=["GET", "POST"])
@needs("operator")
def add() -> Response:
    subject = new_subject()
    if request.method == "POST":
        with attempt():
            count = forms.whole(request.form.get("count") or "1", text("Determinations"))
            first = "first" in request.form
            added = queue.add(store(), subject.version.name, subject.posted(), actor(), count=count, first=first)
            return done(url_for(".show"), text("Queued {name}", name=added.name))
    return page("queue_add.html", subject=subject, catalogue=methods.catalogue(store()))


@blueprint.post("/<int:sample_id>/move")
@needs("operator")
def move(sample_id: int) -> Response:
    queue.move(store(), sample_id, forms.whole_argument("place") or 0, actor())
    return done(url_for(".show", _anchor=f"sample-{sample_id}"))


@blueprint.post("/<int:sample_id>/repeat")
@needs("operator")
def repeat(sample_id: int) -> Response:
    return done(url_for(".show"), text("Queued {name}", name=queue.repeat(store(), sample_id, actor()).name))


@blueprint.post("/<int:sample_id>/remove")
@needs("operator")
def remove(sample_id: int) -> Response:
    queue.remove(store(), sample_id, actor())
    return done(url_for(".show"))
