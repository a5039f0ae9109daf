"""The kit's date and time."""

import time

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller.formats import read_date
from controller.live import timekeeping
from retrogc.common import clock
from retrogc.common.text import text
from webui import forms
from webui.access import actor, needs
from webui.context import controller, store
from webui.pages import attempt, done, page

blueprint = Blueprint("clock", __name__)


@blueprint.route("/settings/clock", methods=["GET", "POST"])
@needs("supervisor")
def show() -> Response:
    if request.method == "POST":
        with attempt():
            from_phone = request.form.get("phone_s")
            at = forms.number(from_phone, text("Time")) if from_phone else read_date(request.form.get("time", ""))
            timekeeping.set_time(store(), controller().instrument, at, actor())
            return done(url_for(".show"), text("Saved."))
    now = store().now()
    offset = time.strftime("%z", time.localtime(now))
    zone = f"UTC{offset[:3]}:{offset[3:]}"
    return page("clock.html", now=now, zone=zone, synchronised=clock.is_synchronised(), settable=clock.can_be_set())
