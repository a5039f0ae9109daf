"""Control charts."""

from flask import Blueprint
from werkzeug.wrappers import Response

from controller.results import qc
from controller.results.shewhart import FAILING
from controller.store import methods, samples
from controller.store.database import NotFoundError
from webui import charts
from webui.context import controller, store
from webui.language import say
from webui.pages import page

blueprint = Blueprint("qc", __name__, url_prefix="/qc")


@blueprint.get("")
def index() -> Response:
    simulated = qc.controls(store(), True) if controller().simulated else []
    return page("qc.html", controls=simulated + qc.controls(store(), False))


@blueprint.get("/<int:sample_id>")
def show(sample_id: int) -> Response:
    """The charts as they stood after this determination."""
    sample = samples.get(store(), sample_id)
    if (sample.role, sample.state) != ("qc", "done"):
        raise NotFoundError
    method = methods.current(store(), sample.method).method
    drawn = [
        (each, charts.control(each, say(method.unit(method.quantity)))) for each in qc.charts(store(), method, sample)
    ]
    return page("qc_charts.html", sample=sample, charts=drawn, signals=qc.SIGNALS, failing=FAILING)
