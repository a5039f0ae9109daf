"""The lists that go back in time: samples, and the audit trail."""

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller.store import audit, methods, samples
from webui import forms
from webui.access import needs
from webui.context import store
from webui.pages import PAGE_ROWS, page

blueprint = Blueprint("history", __name__)


@blueprint.get("/history")
def show() -> Response:
    found = samples.history(store(), forms.search(request.args), PAGE_ROWS + 1)
    filters = forms.filters(request.args)
    older = found[PAGE_ROWS:] and url_for(".show", **filters, before=found[PAGE_ROWS - 1].sequence)
    return page(
        "history.html",
        samples=found[:PAGE_ROWS],
        filters=filters,
        older=older,
        newest=url_for(".show", **filters),
        catalogue=methods.catalogue(store()),
    )


@blueprint.get("/audit")
@needs("operator")
def trail() -> Response:
    found = audit.page(store(), forms.whole_argument("before"), PAGE_ROWS + 1)
    older = found[PAGE_ROWS:] and url_for(".trail", before=found[PAGE_ROWS - 1].id)
    return page("audit.html", entries=found[:PAGE_ROWS], older=older)
