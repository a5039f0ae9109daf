"""A sample's result, and the changes to it that need no plot."""

from flask import Blueprint, render_template, request, url_for
from msgspec.structs import replace
from werkzeug.wrappers import Response

from controller import queue
from controller.methods.common.model import Result
from controller.methods.common.quantities import BOILING_POINT
from controller.methods.general.method import General
from controller.results import corrections, determination, reports
from controller.store import audit, methods, revisions, samples
from controller.store.samples import Sample, Search
from retrogc.common.text import text
from webui import charts, edits, forms, traces
from webui.access import actor, needs
from webui.context import store
from webui.pages import attempt, conflicted, done, page
from webui.views._describing import Subject, chosen_role

blueprint = Blueprint("results", __name__, url_prefix="/samples/<int:sample_id>")

_OVERLAY_CHOICES = 30


@blueprint.get("")
def show(sample_id: int) -> Response:
    found = reports.gather(store(), sample_id, forms.whole_argument("revision"))
    overlay_id = forms.whole_argument("overlay")
    overlay = samples.get(store(), overlay_id) if overlay_id else None
    others = [
        *([overlay] if overlay else []),
        *([found.blank] if found.blank else []),
        *samples.history(store(), Search(method=found.sample.method), _OVERLAY_CHOICES),
    ]
    current = methods.current(store(), found.sample.method)
    boiling_c = found.result.values.get(BOILING_POINT, {}) if found.result else {}
    other_c = revisions.values(store(), overlay_id).get(BOILING_POINT, {}) if overlay_id else {}
    return page(
        "result.html",
        found=found,
        figures=traces.of_sample(sample_id, reports.peaks(store(), found), overlay_id),
        distillation=charts.distillation(boiling_c, other_c),
        edits=[edits.describe(edit.event) for edit in found.revision.recipe.edits] if found.revision else [],
        edited=[
            each.sample.id for each in reports.determinations(store(), found) if each.revision and each.revision.edited
        ],
        limits_changed=reports.limits_changed(store(), found),
        method_id=current.id,
        can_set_up=isinstance(current.method, General) and not current.built_in,
        overlay=overlay,
        others=list({each.id: each for each in others if each.id != sample_id}.values()),
        trail=audit.of_sample(store(), sample_id),
    )


@blueprint.get("/plot")
def plot(sample_id: int) -> str:
    number = forms.whole_argument("revision")
    if number:
        result: Result | None = revisions.get(store(), sample_id, number).result
    else:
        result = reports.peaks(store(), reports.gather(store(), sample_id))
    figure = traces.chosen(traces.of_sample(sample_id, result, forms.whole_argument("overlay")))
    return render_template("_plot_fragment.html", plot=figure.plot(traces.window()))


@blueprint.route("/details", methods=["GET", "POST"])
@needs("operator")
def details(sample_id: int) -> Response:
    if request.method == "POST":
        with attempt():
            given = _subject(samples.get(store(), sample_id)).posted()
            queued = corrections.change_details(store(), sample_id, given, actor(), seen=forms.seen()).state == "queued"
            return done(url_for("queue.show") if queued else url_for(".show", sample_id=sample_id), text("Saved."))
    sample = samples.get(store(), sample_id)
    return page("details.html", sample=sample, subject=_subject(sample), stored=queue.describe(sample))


@blueprint.post("/reject")
def reject(sample_id: int) -> Response:
    with attempt():
        corrections.reject(store(), sample_id, actor(), seen=forms.seen())
        return done(url_for(".show", sample_id=sample_id))
    return show(sample_id)


@blueprint.post("/accept")
def accept(sample_id: int) -> Response:
    with attempt():
        copy_name = request.form.get("copy_name", "")
        version = corrections.accept_proposal(store(), sample_id, actor(), copy_name, seen=forms.seen())
        words = text("The proposed times are now in the method {name}.", name=version.name)
        return done(url_for("methods.show", method_id=version.id), words)
    return show(sample_id)


def _subject(sample: Sample) -> Subject:
    """After a conflict it has the stored role, like every other field."""
    version = methods.get(store(), determination.usual_recipe(store(), sample).method_id)
    role = sample.role if conflicted() else chosen_role(version, sample.role)
    return Subject(version, replace(queue.describe(sample), role=role))
