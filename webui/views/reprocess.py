"""Manual integration and reprocessing. The draft travels in the page's address, and only saving stores anything."""

from dataclasses import dataclass

import msgspec
from flask import Blueprint, g, render_template, request, url_for
from msgspec.structs import replace
from werkzeug.wrappers import Response

from controller.methods.common.model import Line, NamedPeak, Result
from controller.results import corrections, determination
from controller.store import calibrations, methods, revisions, samples, stamps
from controller.store.revisions import Edit, Recipe, Revision
from controller.store.samples import Sample
from retrogc.common.text import InputError, Text, text
from webui import edits, forms, traces
from webui.access import actor, needs
from webui.context import store
from webui.pages import attempt, done, page

blueprint = Blueprint("reprocess", __name__, url_prefix="/samples/<int:sample_id>/reprocess")

_MOST_EDITS = 100

_Place = tuple[int, int, str]  # injection, channel and component


@dataclass(frozen=True)
class _Effect:
    """One reported value, as it stands and as it would be."""

    line: Line
    old: str
    new: str
    change: float | None  # unrounded
    weight: float  # the change as a share of the value; 1 where a value comes or goes

    @property
    def differs(self) -> bool:
        return self.old != self.new


@blueprint.route("", methods=["GET", "POST"])
@needs("operator")
def show(sample_id: int) -> Response:
    sample, stored = samples.get(store(), sample_id), revisions.latest(store(), sample_id)
    number = stored.number if stored else 0
    recipe, result = _draft(sample), None
    if request.method == "POST":
        with attempt():
            based_on = stamps.of(forms.whole_argument("based_on") or 0)
            saved = corrections.reprocess(store(), sample_id, recipe, actor(), seen=based_on)
            words = text("Saved as revision {number}.", number=saved.number)
            return done(url_for("results.show", sample_id=sample_id), words)
    elif "add" in request.args:
        with attempt():
            longer = replace(recipe, edits=(*recipe.edits, _new_edit()))
            result, recipe = corrections.preview(store(), sample_id, longer), longer
    if result is None:
        with attempt():
            result = _result(sample, recipe, stored)
    figures = traces.of_sample(sample_id, result)
    listed = calibrations.page(store(), sample.method) if sample.role not in ("calibration", "scouting") else []
    usable = [each for each in listed if (each.status, each.simulated) == ("passed", sample.simulated)]
    if recipe.calibration_id and all(each.id != recipe.calibration_id for each in usable):
        usable.append(calibrations.get(store(), recipe.calibration_id))
    return page(
        "reprocess.html",
        sample=sample,
        recipe=recipe,
        draft=msgspec.json.encode(recipe).decode(),
        # A form that was refused for being out of date shows the new comparison, and may then be saved.
        based_on=number if "refusal" in g or "based_on" not in request.values else forms.whole_argument("based_on"),
        changed=_is_new(sample, recipe, stored),
        stored=stored,
        result=result,
        areas=_areas(stored.result if stored else Result(), result) if result else [],
        effects=_effects(stored.result if stored else Result(), result) if result else [],
        figures=figures,
        figure=traces.chosen(figures) if figures else None,
        window=traces.window(),
        edits=edits,
        versions=methods.versions(store(), sample.method),
        calibrations=usable,
    )


@blueprint.get("/plot")
@needs("operator")
def plot(sample_id: int) -> str:
    sample, result = samples.get(store(), sample_id), None
    with attempt():  # the page has said why; the bare trace is still worth zooming
        result = _result(sample, _draft(sample), revisions.latest(store(), sample_id))
    figure = traces.chosen(traces.of_sample(sample_id, result))
    return render_template("_plot_fragment.html", plot=figure.plot(traces.window()))


def _is_new(sample: Sample, recipe: Recipe, stored: Revision | None) -> bool:
    return stored is None or recipe != stored.recipe or sample.state != "done"


def _result(sample: Sample, recipe: Recipe, stored: Revision | None) -> Result:
    """Zooming about before the first edit costs no calculation."""
    if stored and not _is_new(sample, recipe, stored):
        return stored.result
    return corrections.preview(store(), sample.id, recipe)


def _draft(sample: Sample) -> Recipe:
    """The address's recipe, with whatever the form has just chosen or taken out."""
    try:
        given = request.values.get("draft")
        recipe = msgspec.json.decode(given, type=Recipe) if given else determination.usual_recipe(store(), sample)
    except (msgspec.DecodeError, RecursionError):
        raise InputError(text("The request was not understood.")) from None
    if len(recipe.edits) > _MOST_EDITS:
        raise InputError(text("A result may have at most {most} edits.", most=_MOST_EDITS))
    dropped = forms.whole_argument("drop")
    return Recipe(
        forms.whole_argument("version") or recipe.method_id,
        forms.whole_argument("calibration") or recipe.calibration_id,
        tuple(edit for index, edit in enumerate(recipe.edits) if index != dropped),
    )


def _new_edit() -> Edit:
    injection, _, channel = request.args.get("trace", "1.1").partition(".")
    place = (forms.whole(number, text("Channel")) - 1 for number in (injection, channel))
    return Edit(next(place), next(place), edits.event(request.args))


def _effects(old: Result, new: Result) -> list[_Effect]:
    before, after = ({(line.quantity, line.component): line for line in each.lines} for each in (old, new))
    effects = []
    for key, line in (before | after).items():
        was, now = (each.values.get(line.quantity, {}).get(line.component) for each in (old, new))
        shown = [lines[key].shown if key in lines else "—" for lines in (before, after)]
        change = None if was is None or now is None else now - was
        weight = 1.0 if change is None else abs(change) / (max(abs(was or 0), abs(now or 0)) or 1.0)
        if line.headline or (shown[0] != shown[1] and old.lines):
            effects.append(_Effect(line, shown[0], shown[1], change, weight))
    return effects


def _areas(old: Result, new: Result) -> list[tuple[Text | str | None, float | None, float | None]]:
    """For a standard, which reports nothing but its peaks."""
    before, after = ({(p.injection, p.channel, p.component): p for p in r.peaks if p.component} for r in (old, new))

    def area(peaks: dict[_Place, NamedPeak], key: _Place) -> float | None:
        return peaks[key].peak.area if key in peaks else None

    return [(p.label or p.component, area(before, key), area(after, key)) for key, p in (before | after).items()]
