"""A sample's result, its printed report, and the changes to it that need no plot."""

from typing import Any

from flask import Blueprint, render_template, request, url_for
from msgspec.structs import replace
from werkzeug.wrappers import Response

from controller import queue
from controller.methods.common.quantities import BOILING_POINT
from controller.results import corrections, determination, reports
from controller.results.reports import Report
from controller.store import audit, methods, revisions, samples
from controller.store.samples import Search
from retrogc.common.text import text
from webui import charts, edits, forms, traces
from webui.access import actor, needs
from webui.context import store
from webui.pages import attempt, done, page
from webui.views._describing import Subject, chosen_role

blueprint = Blueprint("results", __name__, url_prefix="/samples/<int:sample_id>")

_OVERLAY_CHOICES = 30


@blueprint.get("")
def show(sample_id: int) -> Response:
    found = _gather(sample_id)
    overlay_id = forms.whole_argument("overlay")
    overlay = samples.get(store(), overlay_id) if overlay_id else None
    others = [
        *([overlay] if overlay else []),
        *([found.blank] if found.blank else []),
        *samples.history(store(), Search(method=found.sample.method), _OVERLAY_CHOICES),
    ]
    return page(
        "result.html",
        **_content(found, overlay_id),
        overlay=overlay,
        others=list({each.id: each for each in others if each.id != sample_id}.values()),
        trail=audit.of_sample(store(), sample_id),
    )


@blueprint.get("/report")
def report(sample_id: int) -> Response:
    return page("report.html", **_content(_gather(sample_id), None), printed_at=store().now())


@blueprint.get("/plot")
def plot(sample_id: int) -> str:
    number = forms.whole_argument("revision")
    result = revisions.get(store(), sample_id, number).result if number else None
    figure = traces.chosen(traces.of_sample(sample_id, result, forms.whole_argument("overlay")))
    return render_template("_plot_fragment.html", plot=figure.plot(traces.window()))


@blueprint.route("/details", methods=["GET", "POST"])
@needs("operator")
def details(sample_id: int) -> Response:
    sample = samples.get(store(), sample_id)
    version = methods.get(store(), determination.usual_recipe(store(), sample).method_id)
    subject = Subject(version, replace(queue.describe(sample), role=chosen_role(version, sample.role)))
    if request.method == "POST":
        with attempt():
            corrections.change_details(store(), sample_id, subject.posted(), actor())
            queued = sample.state == "queued"
            return done(url_for("queue.show") if queued else url_for(".show", sample_id=sample_id), text("Saved."))
    return page("details.html", sample=sample, subject=subject)


@blueprint.post("/reject")
def reject(sample_id: int) -> Response:
    with attempt():
        corrections.reject(store(), sample_id, actor())
        return done(url_for(".show", sample_id=sample_id))
    return show(sample_id)


@blueprint.post("/accept")
def accept(sample_id: int) -> Response:
    with attempt():
        version = corrections.accept_proposal(store(), sample_id, actor(), request.form.get("copy_name", ""))
        words = text("The proposed times are now in the method {name}.", name=version.name)
        return done(url_for("methods.show", method_id=version.id), words)
    return show(sample_id)


def _gather(sample_id: int) -> Report:
    return reports.gather(store(), sample_id, forms.whole_argument("revision"))


def _content(found: Report, overlay_id: int | None) -> dict[str, Any]:
    """What the page and the report both show."""
    boiling_c = found.result.values.get(BOILING_POINT, {}) if found.result else {}
    other_c = revisions.values(store(), overlay_id).get(BOILING_POINT, {}) if overlay_id else {}
    return {
        "found": found,
        "figures": traces.of_sample(found.sample.id, found.result, overlay_id),
        "distillation": charts.distillation(boiling_c, other_c),
        "edits": [edits.describe(edit.event) for edit in found.revision.recipe.edits] if found.revision else [],
    }
