"""Logging in and out, one's own password, and the choice of language."""

import math

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller.store import accounts, stamps
from controller.store.database import NotFoundError
from retrogc.common.text import InputError, text
from webui import language
from webui.access import RefusedError, actor, begin_session, end_session, guests_welcome, needs, visitor
from webui.context import site, store
from webui.pages import attempt, done, local, page

blueprint = Blueprint("login", __name__)

_YEAR_S = 365 * 24 * 3600


@blueprint.route("/login", methods=["GET", "POST"])
@needs("anyone")
def log_in() -> Response:
    if request.method == "POST":
        with attempt():
            begin_session(_verified(request.form.get("name", ""), request.form.get("password", "")))
            return done(local(request.args.get("next")))
    return page("login.html", nobody=not accounts.users(store()))


@blueprint.post("/login/guest")
@needs("anyone")
def guest() -> Response:
    if not guests_welcome():
        raise RefusedError(401, text("Log in first."))
    begin_session(None)
    return done(local(request.args.get("next")))


@blueprint.post("/logout")
@needs("operator")
def log_out() -> Response:
    end_session()
    return done(url_for("now.show"))


@blueprint.route("/password", methods=["GET", "POST"])
@needs("operator")
def password() -> Response:
    who = visitor()
    if who is None or who.kind != "user":
        raise NotFoundError
    if request.method == "POST":
        with attempt():
            user = _verified(who.name, request.form.get("old", ""))
            if request.form.get("new") != request.form.get("again"):
                raise InputError(text("The two new passwords differ."))
            new = request.form.get("new", "")
            begin_session(accounts.save_user(store(), user.name, user.role, new, actor(), seen=stamps.of(user)))
            return done(url_for("now.more"), text("The password is changed, and your other devices are logged out."))
    return page("password.html")


@blueprint.get("/language/<code>")
@needs("anyone")
def choose_language(code: str) -> Response:
    if code not in language.LANGUAGES:
        raise NotFoundError
    response = done(local(request.args.get("next")))
    response.set_cookie(language.COOKIE, code, max_age=_YEAR_S, samesite="Lax", httponly=True, secure=request.is_secure)
    return response


def _verified(name: str, given: str) -> accounts.User:
    address, attempts = request.remote_addr or "", site().attempts
    if wait_s := attempts.begin(address, name):
        raise RefusedError(429, text("Too many attempts. Try again in {wait_s} s.", wait_s=math.ceil(wait_s)))
    user = accounts.log_in(store(), name, given)
    if user is None:
        raise RefusedError(403, text("The name or the password is wrong."))
    attempts.succeeded(address, name)
    return user
