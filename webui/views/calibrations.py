"""Calibrations, with their curves."""

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller.results import corrections
from controller.store import calibrations, methods, samples
from controller.store.calibrations import StoredCalibration
from webui import charts, forms
from webui.access import actor
from webui.context import store
from webui.pages import PAGE_ROWS, attempt, done, page

blueprint = Blueprint("calibrations", __name__, url_prefix="/calibrations")


@blueprint.get("")
def index() -> Response:
    method = request.args.get("method") or None
    found = calibrations.page(store(), method, forms.whole_argument("before"), PAGE_ROWS + 1)
    return page(
        "calibrations.html",
        calibrations=found[:PAGE_ROWS],
        in_force=_in_force(found),
        older=found[PAGE_ROWS:] and url_for(".index", method=method, before=found[PAGE_ROWS - 1].id),
        catalogue=methods.catalogue(store()),
    )


@blueprint.get("/<int:calibration_id>")
def show(calibration_id: int) -> Response:
    stored = calibrations.get(store(), calibration_id)
    return page(
        "calibration.html",
        stored=stored,
        in_force=_in_force([stored]),
        version=methods.get(store(), stored.method_id),
        standards=[samples.get(store(), each) for each in stored.standards],
        curves=[(curve, charts.calibration(curve)) for curve in stored.calibration.curves],
    )


@blueprint.post("/<int:calibration_id>/confirm")
def confirm(calibration_id: int) -> Response:
    corrections.confirm_calibration(store(), calibration_id, actor())
    return done(url_for(".show", calibration_id=calibration_id))


@blueprint.post("/<int:calibration_id>/withdraw")
def withdraw(calibration_id: int) -> Response:
    with attempt():
        corrections.withdraw_calibration(store(), calibration_id, actor(), seen=forms.seen())
        return done(url_for(".show", calibration_id=calibration_id))
    return show(calibration_id)


def _in_force(among: list[StoredCalibration]) -> set[int]:
    kinds = {(each.method, each.simulated) for each in among}
    return {found.id for kind in kinds if (found := calibrations.in_force(store(), *kind))}
