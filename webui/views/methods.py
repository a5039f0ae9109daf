"""Looking at, copying and editing methods."""

from collections.abc import Iterator

from flask import Blueprint, request, url_for
from msgspec.structs import replace
from werkzeug.wrappers import Response

from controller import queue
from controller.methods import library
from controller.methods.common.method import Injection, Method
from controller.methods.common.model import Change
from controller.methods.general.method import General
from controller.store import methods, specifications
from controller.store.methods import MethodVersion
from retrogc.common.text import Text, text
from webui import forms, words
from webui.access import actor, needs
from webui.context import store
from webui.pages import attempt, conflicted, done, page

blueprint = Blueprint("methods", __name__, url_prefix="/methods")


@blueprint.get("")
def index() -> Response:
    return page("methods.html", catalogue=methods.catalogue(store()), last=queue.last_method(store()))


@blueprint.get("/<int:method_id>")
def show(method_id: int) -> Response:
    version = methods.get(store(), method_id)
    return page(
        "method.html",
        version=version,
        general=isinstance(version.method, General),
        versions=methods.versions(store(), version.name),
        specifications=specifications.of_method(store(), version.name),
        last=queue.last_method(store()),
    )


@blueprint.post("/<int:method_id>/choose")
@needs("operator")
def choose(method_id: int) -> Response:
    queue.choose_method(store(), methods.get(store(), method_id).name, actor())
    return done(url_for("now.show"))


@blueprint.post("/<int:method_id>/copy")
def copy(method_id: int) -> Response:
    with attempt():
        made = methods.copy(store(), methods.get(store(), method_id).name, request.form.get("name", ""), actor())
        following = "general.show" if isinstance(made.method, General) else ".show"
        return done(url_for(following, method_id=made.id), text("Saved."))
    return show(method_id)


@blueprint.route("/<int:method_id>/edit", methods=["GET", "POST"])
@needs("supervisor")
def edit(method_id: int) -> Response:
    """The times and temperatures as a form, or with `whole` the file itself."""
    version = methods.get(store(), method_id)
    settings = list(_settings(version.method))
    if request.method == "POST":
        with attempt():
            source = request.form["source"] if "source" in request.form else _changed(version, settings)
            saved = methods.edit(store(), version.name, source, actor(), seen=forms.seen())
            return done(url_for(".show", method_id=saved.id), text("Saved."))
    if conflicted():
        version = methods.current(store(), version.name)
        settings = list(_settings(version.method))
    return page("method_edit.html", version=version, settings=settings, whole="whole" in request.args)


def _changed(version: MethodVersion, settings: list[tuple[Text, Change]]) -> str:
    typed = [
        replace(setting, new=forms.number(request.form.get(f"value.{index}", ""), setting.label))
        for index, (_, setting) in enumerate(settings)
    ]
    return library.apply_changes(version.source, [each for each in typed if each.new != each.old])


def _settings(method: Method) -> Iterator[tuple[Text, Change]]:
    """What a laboratory most often changes, each with its heading."""

    def setting(label: Text, value: float, *path: str | int) -> Change:
        return Change(path, label, value, value)

    def minutes(what: Text) -> Text:
        return text("{what}, min", what=what)

    def degrees(what: Text | str) -> Text:
        return text("{what}, °C", what=what)

    def heading(injection: Injection, what: Text) -> Text:
        return text("{first} · {second}", first=Text(injection.label), second=what) if injection.label else what

    for zone, setpoint_c in method.setpoints_c.items():
        yield text("Between runs"), setting(degrees(words.part(zone)), setpoint_c, "setpoints_c", zone)
    labels = {key: label for table in method.known_components().values() for key, label in table.items()}
    for index, injection in enumerate(method.injection):
        at, title = ("injection", index), heading(injection, text("Timetable"))
        yield title, setting(minutes(text("End of the run")), injection.duration_min, *at, "duration_min")
        for number, switch in enumerate(injection.valves):
            yield title, setting(minutes(Text(switch.label)), switch.at_min, *at, "valves", number, "at_min")
        title = heading(injection, text("Temperatures"))
        for number, step in enumerate(injection.zones):
            yield title, setting(minutes(Text(step.label)), step.at_min, *at, "zones", number, "at_min")
            yield title, setting(degrees(Text(step.label)), step.target_c, *at, "zones", number, "target_c")
        title = heading(injection, text("Retention times"))
        for key, times in injection.retention_min.items():
            label, path = labels.get(key, Text(key)), (*at, "retention_min", key)
            if isinstance(times, tuple):
                yield title, setting(text("{what}: from, min", what=label), times[0], *path, 0)
                yield title, setting(text("{what}: to, min", what=label), times[1], *path, 1)
            else:
                yield title, setting(minutes(label), times, *path)
