"""Setting up a copy of the general method on one of its runs. The draft travels in the form until it is saved."""

from typing import get_args

import msgspec
from flask import Blueprint, g, render_template, request, url_for
from msgspec.structs import replace
from werkzeug.wrappers import Response

from controller.methods.common.model import Result
from controller.methods.common.peaks import Reading
from controller.methods.common.precision import Limit
from controller.methods.general import setup
from controller.methods.general.method import General
from controller.methods.general.tables import Component, Line, Quantitation, Weighting
from controller.results import measurements
from controller.store import methods, runs, samples
from controller.store.database import NotFoundError
from controller.store.methods import MethodVersion
from controller.store.samples import Sample, Search
from retrogc.common.text import InputError, Text, text
from webui import edits, forms, traces, words
from webui.access import actor, needs
from webui.context import store
from webui.edits import Tool
from webui.language import say
from webui.pages import attempt, conflicted, done, page

blueprint = Blueprint("general", __name__, url_prefix="/methods/<int:method_id>/setup")

_RECENT = 15
_CHANNELS = ("FID1", "FID2")
_VALVES = ("valve1", "valve2")
_NAMING = {
    "peak": Tool(text("Name a peak"), text("Tap the peak, and type its name."), ("at_s",), ("name", text("Name"))),
    "group": Tool(
        text("Add a group"), text("Tap where it starts, then where it ends."), setting=("name", text("Name"))
    ),
}
_TIMED = {kind: tool for kind, tool in edits.TOOLS.items() if not tool.manual and kind != "group"} | {
    "valve": Tool(
        text("Switch a valve"), text("Tap where it goes on, then where it goes off."), setting=("valve", text("Valve"))
    )
}
_QUANTITATIONS: dict[Quantitation, Text] = {
    "area": text("Area %"),
    "normalisation": text("Normalisation with factors"),
    "external": text("External standard"),
    "internal": text("Internal standard"),
}
_WEIGHTINGS: dict[Weighting, Text] = {"none": text("Equal"), "1/x": Text("1/x"), "1/x2": Text("1/x²")}
_LABELS = {
    "duration_min": text("{what}, min", what=text("End of the run")),
    "decimals": text("Decimal places"),
    "internal_amount": text("Its usual amount"),
    "total": text("Known total, if any"),
    "levels": text("Levels needed"),
    "r_constant": text("r, fixed part"),
    "r_percent": text("r, % of the result"),
}


@blueprint.route("", methods=["GET", "POST"])
@needs("supervisor")
def show(method_id: int) -> Response:
    version, stored = _stored(method_id)
    draft, offered = _draft(stored), _recent_runs()
    chosen_id = forms.whole_argument("sample")
    sample = samples.get(store(), chosen_id) if chosen_id else next(iter(offered), None)
    if request.method == "POST":
        with attempt():
            draft = _with_settings(draft)
            if "save" in request.form:
                source = setup.written(version.source, stored, draft)
                saved = methods.edit(store(), version.name, source, actor(), seen=forms.seen())
                return done(url_for("methods.show", method_id=saved.id), text("Saved."))
            changed = _after_the_step(draft, sample)
            setup.check(changed)
            draft = changed
    if conflicted():
        version, draft = _stored(methods.current(store(), version.name).id)
    figures = traces.of_sample(sample.id, _preview(draft, sample))[: len(draft.injection[0].channels)] if sample else []
    asked = request.values.get("show_trace") or request.values.get("trace")
    return page(
        "general.html",
        version=version,
        method=draft,
        draft=msgspec.json.encode(draft).decode(),
        unsaved=draft != version.method,
        repeatability=setup.repeatability(draft),
        sample=sample,
        offered=offered if sample in offered or not sample else [sample, *offered],
        figures=figures,
        figure=next((each for each in figures if each.key == asked), next(iter(figures), None)),
        window=traces.window() if request.values.get("shown") == str(sample and sample.id) else None,
        edits=edits,
        naming=_NAMING,
        timed=_TIMED,
        valves=[(valve, say(words.part(valve))) for valve in _VALVES],
        quantitations=[(key, say(label)) for key, label in _QUANTITATIONS.items()],
        weightings=[(key, say(label)) for key, label in _WEIGHTINGS.items()],
        standards=[("", "—"), *((key, label.template) for key, label in draft.labels().items())],
        labels=_LABELS,
    )


@blueprint.get("/plot")
@needs("supervisor")
def plot(method_id: int) -> str:
    draft = _draft(_stored(method_id)[1])
    sample = samples.get(store(), forms.whole_argument("sample") or 0)
    figure = traces.chosen(traces.of_sample(sample.id, _preview(draft, sample)))
    return render_template("_plot_fragment.html", plot=figure.plot(traces.window()))


def _stored(method_id: int) -> tuple[MethodVersion, General]:
    version = methods.get(store(), method_id)
    if version.built_in or not isinstance(method := version.method, General):
        raise NotFoundError
    return version, method


def _draft(stored: General) -> General:
    try:
        given = request.values.get("draft")
        draft = msgspec.json.decode(given, type=General) if given else stored
    except (msgspec.DecodeError, RecursionError):
        raise InputError(text("The request was not understood.")) from None
    setup.check(draft)
    return draft


def _recent_runs() -> list[Sample]:
    """Of the general method and all its copies, newest first."""
    names = [each.name for each in methods.catalogue(store()) if isinstance(each.method, General)]
    found = [each for name in names for each in samples.history(store(), Search(method=name), _RECENT)]
    newest = sorted(found, key=lambda each: -(each.sequence or 0))[:_RECENT]
    return [each for each in newest if runs.of_sample(store(), each.id)]


def _readings(draft: General, sample: Sample | None) -> list[Reading]:
    if sample is None:
        raise InputError(text("Make or import a run first, so that there are peaks to name."))
    return setup.readings(draft, measurements.load(store(), sample, edits=()))


def _preview(draft: General, sample: Sample) -> Result | None:
    try:
        return Result(peaks=[peak for reading in _readings(draft, sample) for peak in reading.shown])
    except InputError as error:  # the bare trace is still worth showing
        g.setdefault("refusal", error)
        return None


def _number(key: str) -> float | None:
    return forms.optional_number(request.form.get(key, ""), _LABELS[key])


def _with_settings(draft: General) -> General:
    """Every button posts the whole form, so nothing that was typed is lost."""
    form, run = request.form, draft.injection[0]
    components = dict(draft.component)
    for index, (key, label) in enumerate(draft.labels().items()):
        factor = forms.optional_number(form.get(f"factor.{index}", ""), label)
        if factor is not None and factor <= 0:
            raise InputError(text("{label}: a factor must be above zero.", label=label))
        if key in components or factor:
            components[key] = replace(components.get(key) or Component(label=key), factor=factor)
    channels = run.channels
    if channels in (_CHANNELS, _CHANNELS[:1]):
        channels = _CHANNELS if "second_channel" in form else _CHANNELS[:1]
    decimals, levels = (forms.whole(form.get(key, ""), _LABELS[key]) for key in ("decimals", "levels"))
    duration_min = forms.number(form.get("duration_min", ""), _LABELS["duration_min"])
    amount, total, constant, percent = map(_number, ("internal_amount", "total", "r_constant", "r_percent"))
    for key, value, low, high in (
        ("decimals", decimals, 0, 6),
        ("levels", levels, 1, 20),
        ("duration_min", duration_min, 0.1, 24 * 60),
        ("internal_amount", amount, 1e-9, 1e12),
        ("total", total, 1e-9, 1e12),
        ("r_constant", constant, 0, 1e12),
        ("r_percent", percent, 0, 100),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(text("{label} must be from {low} to {high}.", label=_LABELS[key], low=low, high=high))
    limit = replace(
        setup.repeatability(draft) or Limit(), constant=constant or 0.0, factor=round((percent or 0) / 100, 12)
    )
    weighting = forms.choice(form.get("weighting", ""), get_args(Weighting))
    changed = replace(
        setup.with_repeatability(draft, limit if constant or percent else None),
        component=components,
        injection=(replace(run, duration_min=duration_min, channels=channels),),
        quantitation=forms.choice(form.get("quantitation", ""), get_args(Quantitation)),
        amount_unit=" ".join(form.get("unit", "").split())[:20],
        decimals=decimals,
        internal_standard=form.get("internal_standard") or None,
        internal_amount=amount,
        total=total,
        line=Line(levels=levels, through_origin="through_origin" in form, weighting=weighting),
    )
    setup.check(changed)
    return changed


def _after_the_step(draft: General, sample: Sample | None) -> General:
    form, run = request.form, draft.injection[0]
    if "remove" in form:
        return setup.without(draft, form["remove"])
    if (index := forms.whole_argument("remove_valve")) is not None and index < len(run.valves):
        return setup.without_valve(draft, index)
    if "remove_event" in form:
        number, _, name = form["remove_event"].partition(" ")
        return setup.with_events(draft, name, [e for i, e in enumerate(run.events.get(name, ())) if str(i) != number])
    if "add" not in form:
        return draft
    tools = _NAMING | _TIMED
    kind = forms.choice(form.get("tool", ""), list(tools))
    channel = int(forms.choice(form.get("trace", "1.1")[2:], [str(n + 1) for n in range(len(run.channels))])) - 1
    if not all(form.get(key, "").strip() for key in tools[kind].taps):
        raise InputError(tools[kind].hint)
    times_s = [60 * forms.number(form[key], edits.TIMES[key]) for key in tools[kind].taps]
    if kind == "peak":
        return setup.name_peak(draft, _readings(draft, sample)[channel], times_s[0], form.get("name", ""))
    if kind == "group":
        return setup.add_group(draft, channel, (times_s[0], times_s[1]), form.get("name", ""))
    if kind == "valve":
        return setup.add_valve(draft, forms.choice(form.get("valve", ""), _VALVES), (times_s[0], times_s[1]))
    name = run.channels[channel]
    return setup.with_events(draft, name, [*run.events.get(name, ()), edits.event(form)])
