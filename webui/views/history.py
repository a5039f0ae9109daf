"""The lists that go back in time: samples, and the audit trail."""

import threading
from typing import Any

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller.methods.common.model import Line
from controller.results import reports
from controller.store import audit, methods, revisions, samples, specifications
from retrogc.common.text import InputError, text
from webui import charts, forms, listing
from webui.access import RefusedError, needs
from webui.context import store
from webui.pages import PAGE_ROWS, page

blueprint = Blueprint("history", __name__)

_TREND_POINTS = 100
_exporting = threading.Lock()  # a long file takes seconds, and several at once would leave no thread for an abort


@blueprint.get("/history")
def show() -> Response:
    found = samples.history(store(), forms.search(request.args), PAGE_ROWS + 1)
    filters = forms.filters(request.args)
    older = found[PAGE_ROWS:] and url_for(".show", **filters, before=found[PAGE_ROWS - 1].sequence)
    plotted = [each for each in found[:PAGE_ROWS] if each.state == "done" and each.role in ("sample", "qc")]
    return page(
        "history.html",
        samples=found[:PAGE_ROWS],
        main_values=listing.main_values,
        named=list({(each.name, each.method, each.role): each for each in plotted[::-1]}.values())[::-1],
        filters=filters,
        older=older,
        newest=url_for(".show", **filters),
        catalogue=methods.catalogue(store()),
    )


@blueprint.get("/history.csv")
def csv() -> Response:
    if not _exporting.acquire(blocking=False):
        raise RefusedError(429, text("Another download is being prepared. Try again in a moment."))
    try:
        content = listing.spreadsheet(forms.search(request.args))
    finally:
        _exporting.release()
    return Response(content, mimetype="text/csv", headers={"Content-Disposition": "attachment; filename=history.csv"})


@blueprint.get("/history/trend")
def trend() -> Response:
    """One value of each determination that has the sample's name, method and role."""
    sample = samples.get(store(), forms.whole_argument("sample") or 0)
    kind, before = (sample.method, sample.role, sample.simulated), forms.whole_argument("before")
    found = samples.latest(store(), *kind, name=sample.name, before=before, count=_TREND_POINTS + 1)
    lines = {_key(line): line for line in revisions.reported(store(), sample.id, mean=False).lines}
    if not lines:
        raise InputError(text("{name} has no values to plot.", name=sample.name))
    usual = next(iter([*listing.main_values(sample).lines, *lines.values()]))
    chosen = forms.choice(request.args.get("value") or _key(usual), list(lines))
    quantity, component = lines[chosen].quantity, lines[chosen].component
    points = []
    for each in found[:_TREND_POINTS]:
        result = revisions.reported(store(), each.id, mean=False)
        value = result.values.get(quantity, {}).get(component)
        points += [(each, line, value) for line in result.lines if _key(line) == chosen]
    specification = specifications.find(store(), sample.method, sample.specification) if sample.verdict else None
    limits = specification.limits if specification else []
    limit = next((each for each in limits if (each.quantity, each.component) == (quantity, component)), None)
    method = reports.gather(store(), sample.id).version.method
    known = [(each, value) for each, _, value in points if value is not None]
    newest: dict[str, Any] = {"sample": sample.id, "value": chosen}
    return page(
        "trend.html",
        sample=sample,
        method=method,
        choices=[(key, listing.title(line)) for key, line in lines.items()],
        chosen=chosen,
        points=[(each, line) for each, line, _ in points],
        plot=charts.trend(known, lines[chosen], method.step(quantity, component), limit),
        specification=specification,
        limit=limit,
        older=found[_TREND_POINTS:] and url_for(".trend", **newest, before=found[_TREND_POINTS - 1].sequence),
        newest=url_for(".trend", **newest),
    )


def _key(line: Line) -> str:
    return f"{line.quantity}.{line.component}"


@blueprint.get("/audit")
@needs("operator")
def trail() -> Response:
    found = audit.page(store(), forms.whole_argument("before"), PAGE_ROWS + 1)
    older = found[PAGE_ROWS:] and url_for(".trail", before=found[PAGE_ROWS - 1].id)
    return page("audit.html", entries=found[:PAGE_ROWS], older=older)
