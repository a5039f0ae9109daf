"""Every kit that the broker knows."""

from flask import Blueprint
from werkzeug.wrappers import Response

from webui.context import controller
from webui.pages import page

blueprint = Blueprint("laboratory", __name__)


@blueprint.get("/laboratory")
def show() -> Response:
    return page("laboratory.html", link=controller().broker)
