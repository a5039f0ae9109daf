"""Rendering a page, showing a refused form again, and going on after a change."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote

from flask import flash, g, make_response, redirect, render_template, request
from werkzeug.wrappers import Response

from controller.store.database import NotFoundError
from controller.store.stamps import ConflictError
from retrogc.common.text import InputError, Text
from webui.language import say

PAGE_ROWS = 25

# One slash, then only what an address needs: browsers read "//x", "/\x" and "/<tab>/x" as another site.
_LOCAL = re.compile(r"/(?!/)[A-Za-z0-9/?&=%+._~,:@!$'()*;#-]{0,4000}")


def page(template: str, **values: object) -> Response:
    status = 409 if conflicted() else getattr(g.refusal, "status", 422) if "refusal" in g else 200
    return make_response(render_template(template, **values), status)


@contextmanager
def attempt() -> Iterator[None]:
    """After a refusal the view carries on, and its page shows the cause and what was typed."""
    try:
        yield
    except NotFoundError:
        raise
    except InputError as error:
        g.refusal = error


def conflicted() -> bool:
    return isinstance(g.get("refusal"), ConflictError)


def typed(name: str, stored: str = "") -> str:
    """What a field holds. What was typed outlasts a refusal, and the choice of another method or role.

    After a conflict the field holds what is stored, so that saving again cannot undo a change that was never seen.
    """
    if "refusal" in g:
        return stored if conflicted() and name != "reason" else request.form.get(name, stored)
    return request.args.get(name, stored) if "carried" in request.args else stored


def typed_in_vain(name: str, stored: object) -> str | None:
    """What was typed into a field that a conflict has put back to what is stored."""
    given = request.form.get(name) if conflicted() and name != "reason" else None
    return given if given is not None and given.split() != str(stored).split() else None


def done(address: str, words: Text | None = None) -> Response:
    if words:
        flash(say(words), "good")
    return redirect(address, 303)


def local(address: str | None) -> str:
    """The address if it is on this site, or else the first page."""
    return address if address and _LOCAL.fullmatch(address) else "/"


def here() -> str:
    """The page that the person is looking at."""
    if request.method == "GET":
        return local(quote(request.path) + (f"?{request.query_string.decode('latin-1')}" if request.args else ""))
    sender = request.referrer or ""
    return local(sender.removeprefix(request.host_url[:-1]))
