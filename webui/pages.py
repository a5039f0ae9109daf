"""Rendering a page, showing a refused form again, and going on after a change."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote

from flask import flash, g, make_response, redirect, render_template, request
from werkzeug.wrappers import Response

from controller.store.database import NotFoundError
from retrogc.common.text import InputError, Text
from webui.language import say

PAGE_ROWS = 25

# One slash, then only what an address needs: browsers read "//x", "/\x" and "/<tab>/x" as another site.
_LOCAL = re.compile(r"/(?!/)[A-Za-z0-9/?&=%+._~,:@!$'()*;#-]{0,4000}")


def page(template: str, **values: object) -> Response:
    status = getattr(g.refusal, "status", 422) if "refusal" in g else 200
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
