"""The virtual GC's bench."""

from collections.abc import Sequence

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller import queue
from controller.live import bench
from controller.queue import NextRun
from controller.store.database import NotFoundError
from controller.store.samples import Sample
from firmware.messages import Bench, BenchFault, BenchPress, BenchSpeed, Vial
from retrogc.common.text import text
from webui import forms
from webui.access import actor, needs
from webui.context import controller, store
from webui.pages import done

blueprint = Blueprint("bench", __name__, url_prefix="/bench")

_LONG_HOLD_S = 4.0
_MOST_SPEED = 1000.0


def suggestion(following: NextRun, recent: Sequence[Sample]) -> str | None:
    """The vial that the queue asks for, or else the one after the last that was run, in the demo's order."""
    shelf = controller().instrument.bench
    vials = [vial for vial in shelf.vials if _suits(vial, following)] if shelf else []
    if following.sample:
        asked = [vial for vial in vials if vial.role == following.sample.role]
        return next((vial.id for vial in sorted(asked, key=lambda v: not _is_next(v, following))), None)
    labels = [vial.label for vial in vials if vial.demo]
    last = next((labels.index(each.name) for each in recent if each.name in labels), -1)
    return next((vial.id for vial in vials if labels and vial.label == labels[min(last + 1, len(labels) - 1)]), None)


def _suits(vial: Vial, following: NextRun) -> bool:
    """Also a laboratory's copy of the vial's method."""
    return vial.method == following.version.method.__struct_config__.tag


def _is_next(vial: Vial, following: NextRun) -> bool:
    head = following.sample
    return head is not None and _suits(vial, following) and (head.name, head.role) == (vial.label, vial.role)


@blueprint.post("/run")
@needs("operator")
def run() -> Response:
    instrument, following = controller().instrument, queue.next_run(store())
    vial = bench.vial(instrument, request.form.get("vial", ""))
    if not _is_next(vial, following):
        bench.queue_vial(store(), vial, actor(), following.version.name if _suits(vial, following) else None)
    if instrument.status and not instrument.status.heat_allowed:
        instrument.allow_heat(True, actor())
    bench.inject(store(), instrument, vial, when_ready=True)
    return done(url_for("now.show"), text("The vial is injected as soon as the kit is ready."))


@blueprint.post("/inject")
@needs("operator")
def inject() -> Response:
    instrument = controller().instrument
    bench.inject(store(), instrument, bench.vial(instrument, request.form.get("vial", "")), when_ready=False)
    return done(url_for("now.show"))


@blueprint.post("/press")
@needs("operator")
def press() -> Response:
    _shelf()
    controller().instrument.send(BenchPress(_LONG_HOLD_S) if request.form.get("hold") else BenchPress())
    return done(url_for("now.show"))


@blueprint.post("/speed")
@needs("operator")
def speed() -> Response:
    _shelf()
    wanted = forms.number(request.form.get("speed", ""), text("Speed"))
    controller().instrument.send(BenchSpeed(min(max(wanted, 0.0), _MOST_SPEED)))
    return done(url_for("now.show"))


@blueprint.post("/fault")
@needs("operator")
def fault() -> Response:
    name = forms.choice(request.form.get("mend") or request.form.get("fault", ""), list(_shelf().faults))
    controller().instrument.send(BenchFault(name, present="mend" not in request.form))
    return done(url_for("now.show"))


def _shelf() -> Bench:
    shelf = controller().instrument.bench
    if shelf is None:
        raise NotFoundError
    return shelf
