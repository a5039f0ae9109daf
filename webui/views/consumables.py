"""The counts of injections since the GC's parts were changed."""

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller.store import consumables
from retrogc.common.text import text
from webui import forms
from webui.access import actor, needs
from webui.context import controller, store
from webui.pages import done, page

blueprint = Blueprint("consumables", __name__, url_prefix="/consumables")


@blueprint.get("")
def show() -> Response:
    return page("consumables.html", wear=consumables.wear(store(), controller().simulated))


@blueprint.post("")
@needs("operator")
def change() -> Response:
    part = forms.choice(request.form.get("part", ""), list(consumables.PARTS))
    consumables.record_change(store(), part, controller().simulated, actor(), seen=forms.seen())
    return done(url_for(".show"), text("Saved."))
