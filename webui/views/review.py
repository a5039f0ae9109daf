"""What awaits review, the printed report, and its approval."""

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller.methods.common.quantities import BOILING_POINT
from controller.report import caption
from controller.report import tables as value_tables
from controller.results import reports, review
from controller.results.reports import Report
from controller.store import approvals, revisions, samples
from retrogc.common.text import text
from webui import charts, edits, forms, sheet, traces
from webui.access import actor
from webui.context import store
from webui.pages import PAGE_ROWS, attempt, done, page

blueprint = Blueprint("review", __name__)
blueprint.add_app_template_global(value_tables, "value_tables")
blueprint.add_app_template_global(caption, "table_caption")


@blueprint.get("/review")
def show() -> Response:
    skip = max(forms.whole_argument("skip") or 0, 0)
    found = review.awaiting(store(), skip, PAGE_ROWS + 1)
    more = url_for(".show", skip=skip + PAGE_ROWS) if found[PAGE_ROWS:] else None
    return page("review.html", awaiting=found[:PAGE_ROWS], more=more)


@blueprint.get("/reports")
def index() -> Response:
    found = approvals.page(store(), forms.whole_argument("before"), PAGE_ROWS + 1)
    listed = [
        (each, samples.get(store(), each.sample_id), revisions.get(store(), each.sample_id, each.revision))
        for each in found[:PAGE_ROWS]
    ]
    older = url_for(".index", before=found[-2].number) if found[PAGE_ROWS:] else None
    return page("reports.html", listed=listed, older=older)


@blueprint.get("/reports/<int:number>")
def approved(number: int) -> Response:
    return _sheet(reports.approved(store(), number))


@blueprint.get("/samples/<int:sample_id>/report")
def report(sample_id: int) -> Response:
    found = reports.gather(store(), sample_id, forms.whole_argument("revision"))
    return _sheet(reports.approved(store(), found.approval.number) if found.approval and found.numbered else found)


@blueprint.post("/samples/<int:sample_id>/approve")
def approve(sample_id: int) -> Response:
    with attempt():
        number = review.approve(store(), sample_id, actor(), seen=forms.seen()).number
        return done(url_for(".approved", number=number), text("Approved as Report No. {number}.", number=number))
    return report(sample_id)


@blueprint.post("/samples/<int:sample_id>/reopen")
def reopen(sample_id: int) -> Response:
    with attempt():
        review.reopen(store(), sample_id, actor(), seen=forms.seen())
        return done(url_for(".report", sample_id=sample_id))
    return report(sample_id)


def _sheet(found: Report) -> Response:
    determinations, reported = reports.determinations(store(), found), found.mean or found.result
    full = "full" in request.args
    tabled, listed = sheet.split(reported.lines if reported else [], full=full)
    return page(
        "report.html",
        found=found,
        determinations=determinations,
        full=full,
        tables=sheet.tables(tabled, determinations),
        other_lines=listed,
        notes=sheet.notes(found, determinations),
        figures=[(each, traces.of_sample(each.sample.id, reports.peaks(store(), each))) for each in determinations],
        distillation=charts.distillation(reported.values.get(BOILING_POINT, {}) if reported else {}, {}),
        describe=edits.describe,
        related=reports.related(store(), found),
        limits_changed=reports.limits_changed(store(), found),
        printed_at=store().now(),
    )
