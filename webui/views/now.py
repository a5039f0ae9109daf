"""The instrument at this moment, and the three things that can be done to it."""

import sqlite3
from typing import Any

from flask import Blueprint, render_template, request, url_for
from werkzeug.wrappers import Response

from controller import queue
from controller.live.recorder import Recording
from controller.results import routine
from controller.store import consumables, samples
from controller.store.samples import Search
from retrogc.common.text import InputError
from webui import charts, chromatogram, language
from webui.access import actor, may, needs
from webui.context import controller, site, store
from webui.pages import done, page
from webui.views import bench

blueprint = Blueprint("now", __name__)

_RECENT = 5


@blueprint.get("/")
def show() -> Response:
    return page("now.html", **_present())


@blueprint.get("/live/now")
def live() -> str:
    return site().shared((language.current(), may("operator")), lambda: render_template("_now.html", **_present()))


@blueprint.get("/live/state")
def state() -> str:
    return render_template("_state.html")


@blueprint.get("/more")
@needs("anyone")
def more() -> Response:
    return page("more.html")


@blueprint.post("/abort")
@needs("operator")
def abort() -> Response:
    controller().instrument.abort(actor())
    return done(url_for(".show"))


@blueprint.post("/clear-fault")
@needs("operator")
def clear_fault() -> Response:
    controller().instrument.clear_fault(actor())
    return done(url_for(".show"))


@blueprint.post("/heaters")
@needs("operator")
def heaters() -> Response:
    controller().instrument.allow_heat(request.form.get("heat") == "on", actor())
    return done(url_for(".show"))


def _present() -> dict[str, Any]:
    instrument = controller().instrument
    status, recording = instrument.status, instrument.recording
    if not (status and recording and status.run == recording.started.run):
        recording = None
    shown: dict[str, Any] = {"status": status, "run": recording and _run(recording), "plan": None, "unreadable": None}
    baselines = instrument.monitor.baselines() if status and not status.run else []
    shown["baselines"] = [(each, charts.baseline(each.trace)) for each in baselines]
    try:
        shown["plan"] = _plan(recording)
    except sqlite3.Error as error:  # the state, the heaters and abort do without the store
        shown["unreadable"] = controller().notice(error)
    except InputError as error:
        shown["unreadable"] = error.text
    return shown


def _run(recording: Recording) -> dict[str, Any]:
    program = recording.started.program
    marks = chromatogram.marks((step.at_s, step.label) for step in program.steps)
    span_s = (0.0, max(program.duration_s, 1.0))
    return {
        "duration_s": program.duration_s,
        "marks": marks,
        "plots": [(trace.name, chromatogram.draw(trace, span_s, marks)) for trace in recording.traces()],
        "notices": list(recording.notices),
    }


def _plan(recording: Recording | None) -> dict[str, Any]:
    following, recent = queue.next_run(store()), samples.history(store(), Search(), _RECENT)
    return {
        "running": recording and samples.find(store(), recording.run.sample_id),
        "next": following,
        "due": routine.due(store(), following.version, controller().simulated),
        "recent": recent,
        "wear": consumables.wear(store(), controller().simulated),
        "vial": bench.suggestion(following, recent),
    }
