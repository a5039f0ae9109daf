"""The queue."""

from typing import Any

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller import queue
from controller.methods.common.model import Field
from controller.results import batches, routine
from controller.store import methods, samples, stamps
from retrogc.common.text import text
from webui import forms, pasting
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


@blueprint.route("/paste", methods=["GET", "POST"])
@needs("operator")
def paste() -> Response:
    """The list is shown as it was understood, and only a list that has been shown so is queued."""
    subject = new_subject()
    method, fields = subject.version.name, subject.version.method.fields(subject.role)
    shown: dict[str, Any] = {"rows": [], "listed": {}}
    if request.method == "POST":
        with attempt():
            rows = pasting.split(request.form.get("list", ""), fields)
            shown |= {"rows": rows, "layout": _layout(rows, fields), "head": _head(rows)}
            day_first = {"day": True, "month": False}.get(request.form.get("date_order", ""))
            listed = pasting.read(rows, shown["layout"], subject.role, fields, day_first)
            batches.check_list(store(), method, listed)
            shown["listed"] = listed
            if request.form.get("checked") == stamps.of(list(listed.values())):
                batches.queue_list(store(), method, listed, actor())
                count = sum(count for _, count in listed.values())
                return done(url_for(".show"), text("Determinations queued: {count}", count=count))
    return page(
        "queue_paste.html",
        subject=subject,
        catalogue=methods.catalogue(store()),
        fields=fields,
        labels=pasting.column_labels(fields),
        most_heading_lines=pasting.MOST_HEADING_LINES,
        **shown,
    )


def _head(rows: list[pasting.Row]) -> str:
    return stamps.of(rows[0].cells)


def _layout(rows: list[pasting.Row], fields: list[Field]) -> pasting.Layout:
    """As the person chose it, unless another list has been pasted since."""
    if request.form.get("head") != _head(rows):
        return pasting.guess(rows, fields)
    known = ["", *pasting.column_labels(fields)]
    columns = [forms.choice(request.form.get(f"column.{index}", ""), known) for index in range(len(rows[0].cells))]
    return pasting.Layout(forms.whole(request.form.get("heading_lines", "0"), text("Lines of headings")), columns)


@blueprint.post("/<int:sample_id>/move")
@needs("operator")
def move(sample_id: int) -> Response:
    queue.move(store(), sample_id, forms.whole_argument("place") or 0, actor(), seen=forms.seen())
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
