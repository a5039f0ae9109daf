"""The JSON API. Its routes and keys are public: see docs/api.md."""

import math
from datetime import datetime
from typing import Any

import msgspec
from flask import Blueprint, Response, request, url_for

from controller import queue
from controller.formats import write_json
from controller.methods.common.model import Entries, Role
from controller.results import reports
from controller.store import runs, samples
from controller.store.samples import Sample
from retrogc.common.files import convert
from retrogc.common.text import InputError, text
from webui import forms
from webui.access import actor, needs
from webui.context import controller, store

blueprint = Blueprint("api", __name__, url_prefix="/api")

_PAGE = 50


class _Order(msgspec.Struct, forbid_unknown_fields=True):
    method: str
    name: str
    role: Role = "sample"
    entries: Entries = {}
    specification: str | None = None
    batch: str = ""
    sampled_at: datetime | None = None  # without an offset, in the kit's time zone
    comment: str = ""


@blueprint.get("/status")
def status() -> Response:
    return _json(controller().status_document())


@blueprint.post("/abort")
@needs("operator")
def abort() -> Response:
    controller().instrument.abort(actor())
    return status()


@blueprint.get("/runs")
def run_page() -> Response:
    found = runs.page(store(), forms.whole_argument("before"), _PAGE + 1)
    listed = [_summary(samples.get(store(), run.sample_id)) | reports.run_document(run) for run in found[:_PAGE]]
    return _json({"runs": listed, "next": url_for(".run_page", before=found[-2].id) if found[_PAGE:] else None})


@blueprint.get("/runs/<int:run_id>")
def run(run_id: int) -> Response:
    found = runs.get(store(), run_id)
    return _json(_result(found.sample_id, None) | reports.run_document(found))


@blueprint.get("/samples")
def sample_page() -> Response:
    found = samples.history(store(), forms.search(request.args), _PAGE + 1)
    older = url_for(".sample_page", **forms.filters(request.args), before=found[-2].sequence) if found[_PAGE:] else None
    return _json({"samples": [_summary(each) for each in found[:_PAGE]], "next": older})


@blueprint.get("/samples/<int:sample_id>")
def sample(sample_id: int) -> Response:
    return _json(_result(sample_id, forms.whole_argument("revision")))


@blueprint.get("/reports/<int:number>")
def report(number: int) -> Response:
    return _json(reports.document(reports.approved(store(), number)))


@blueprint.get("/queue")
def queued() -> Response:
    return _json({"samples": [_summary(each) for each in samples.in_state(store(), "queued")]})


@blueprint.post("/queue")
@needs("operator")
def enqueue() -> Response:
    try:
        order = convert(msgspec.json.decode(request.get_data()), _Order, "JSON")
    except (ValueError, RecursionError) as error:
        raise error if isinstance(error, InputError) else InputError(text("The body must be JSON.")) from None
    # The first and last years cannot be converted, so they are left for the queue to refuse.
    when = order.sampled_at
    sampled_at = None if when is None else when.timestamp() if 1 < when.year < 9999 else math.inf
    given = queue.Description(
        order.name, order.role, order.entries, order.specification, order.batch, sampled_at, order.comment
    )
    added = queue.add(store(), order.method, given, actor())
    response = _json(_summary(added), 201)
    response.location = url_for(".sample", sample_id=added.id)
    return response


def _result(sample_id: int, revision: int | None) -> dict[str, Any]:
    found = reports.gather(store(), sample_id, revision)
    return reports.document(found, reports.peaks(store(), found))


def _summary(sample: Sample) -> dict[str, Any]:
    return {
        "sample_id": sample.id,
        "name": sample.name,
        "method": sample.method,
        "role": sample.role,
        "state": sample.state,
        "flagged": sample.flagged,
        "simulated": sample.simulated,
        "at": reports.timestamp(sample.at),
        "operator": sample.operator,
        "batch": sample.batch,
        "verdict": sample.verdict,
        "approval_state": sample.approval,
    }


def _json(document: object, code: int = 200) -> Response:
    return Response(write_json(document), code, mimetype="application/json")
