"""The laboratory's settings, its users and its tokens."""

from typing import get_args

from flask import Blueprint, request, url_for
from werkzeug.wrappers import Response

from controller.store import accounts, settings, stamps
from controller.store.database import NotFoundError
from retrogc.common.text import InputError, text
from webui import forms
from webui.access import actor, begin_session, needs, visitor
from webui.context import store
from webui.pages import attempt, done, page

blueprint = Blueprint("settings", __name__, url_prefix="/settings")


@blueprint.route("", methods=["GET", "POST"])
@needs("supervisor")
def show() -> Response:
    if request.method == "POST":
        with attempt():
            name, closed = request.form.get("laboratory", ""), "viewing_closed" in request.form
            settings.change_laboratory(store(), name, closed, actor(), seen=forms.seen())
            return _saved()
    return _page()


@blueprint.post("/users")
def add_user() -> Response:
    with attempt():
        first = not accounts.users(store())
        name, password = request.form.get("user_name", ""), request.form.get("password", "")
        role = "supervisor" if first else _user_role("user_role")
        added = accounts.save_user(store(), name, role, password, actor(), seen=stamps.of(None))
        if first:  # the guest's login ends here
            begin_session(added)
        return _saved()
    return _page()


@blueprint.post("/users/change")
def change_user() -> Response:
    user, who = accounts.user(store(), request.form.get("name", "")), visitor()
    if user is None:
        raise NotFoundError
    if "remove" in request.form:
        accounts.remove_user(store(), user.name, actor(), seen=forms.seen())
        return _saved()
    role, password = _user_role("role"), request.form.get("password") or None
    saved = accounts.save_user(store(), user.name, role, password, actor(), seen=forms.seen())
    if who and who.name == saved.name:
        begin_session(saved)
        return done(url_for("now.more"), text("Saved."))
    return _saved()


@blueprint.post("/tokens")
def issue_token() -> Response:
    secret = None
    with attempt():
        who = visitor()
        if who and who.kind == "guest":  # a token would outlive the guest's login
            raise InputError(text("A guest cannot issue tokens. Add a user first."))
        role = forms.choice(request.form.get("token_role", ""), get_args(accounts.TokenRole))
        secret = accounts.issue_token(store(), request.form.get("token_name", ""), role, actor())
    return _page(secret)


@blueprint.post("/tokens/revoke")
def revoke_token() -> Response:
    accounts.revoke_token(store(), request.form.get("name", ""), actor())
    return _saved()


def _user_role(key: str) -> accounts.UserRole:
    roles: tuple[accounts.UserRole, ...] = get_args(accounts.UserRole)
    return forms.choice(request.form.get(key, ""), roles)


def _saved() -> Response:
    return done(url_for(".show"), text("Saved."))


def _page(secret: str | None = None) -> Response:
    return page(
        "settings.html",
        own=settings.laboratory(store()),
        users=accounts.users(store()),
        tokens=accounts.tokens(store()),
        secret=secret,
    )
