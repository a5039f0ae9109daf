"""A laboratory's product limits."""

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller.methods.common.method import Method
from controller.results import corrections
from controller.store import methods, specifications
from controller.store.specifications import Limit
from retrogc.common.text import text
from webui import forms
from webui.access import actor, needs
from webui.context import store
from webui.pages import attempt, done, page

blueprint = Blueprint("specifications", __name__)


@blueprint.route("/methods/<int:method_id>/specification", methods=["GET", "POST"])
@needs("supervisor")
def edit(method_id: int) -> Response:
    """The address names the one to change, or none for a new one."""
    version = methods.current(store(), methods.get(store(), method_id).name)
    named = request.args.get("name", "")
    if request.method == "POST":
        with attempt():
            limits = [] if "remove" in request.form else _limits(version.method)
            name = named or request.form.get("name", "")
            rounded = "rounded" in request.form
            corrections.change_limits(store(), version.name, name, limits, actor(), rounded=rounded, seen=forms.seen())
            return done(url_for("methods.show", method_id=version.id), text("Saved."))
    old = specifications.find(store(), version.name, named)
    return page(
        "specification.html",
        version=version,
        old=old,
        named=named,
        limits={(limit.quantity, limit.component): limit for limit in old.limits} if old else {},
    )


def _limits(method: Method) -> list[Limit]:
    limits = []
    for quantity, labels in method.components().items():
        for component, label in labels.items():
            low, high = (request.form.get(f"{end}.{quantity}.{component}", "") for end in ("low", "high"))
            limit = Limit(quantity, component, forms.optional_number(low, label), forms.optional_number(high, label))
            if (limit.low, limit.high) != (None, None):
                limits.append(limit)
    return limits
