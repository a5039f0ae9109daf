"""The Flask application, and the server that runs it."""

import hashlib
import logging
import socket
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from flask import Flask, Response, request
from jinja2 import StrictUndefined
from waitress.server import BaseWSGIServer
from waitress.server import create_server as create_waitress
from werkzeug.routing import IntegerConverter

from controller.service import Controller
from webui import access, context, errors, oversized, templating
from webui.attempts import Attempts
from webui.views import BLUEPRINTS

_THREADS = 6  # a login or a calculation in two of them still leaves room for an abort
_CONNECTIONS = 400  # a browser keeps up to six open
_IDLE_S = 30
_STATIC_AGE_S = 365 * 24 * 3600  # an asset's address changes with its content
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class _Id(IntegerConverter):
    regex = "[0-9]{1,18}"  # fits SQLite's integers


def create_app(
    controller: Controller, host_names: Sequence[str] = (), clock: Callable[[], float] = time.monotonic
) -> Flask:
    app = Flask(__name__)
    app.url_map.converters["int"] = _Id
    app.config["SEND_FILE_MAX_AGE_DEFAULT"] = _STATIC_AGE_S
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    context.install(app, context.Site(controller, clock, Attempts(clock)))
    access.install(app, controller.store, host_names)
    errors.install(app)
    templating.install(app)
    for blueprint in BLUEPRINTS:
        app.register_blueprint(blueprint)
    assets = Path(app.root_path, "static").iterdir()
    digests = {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:8] for path in assets}

    @app.url_defaults
    def name_content(endpoint: str, values: dict[str, str]) -> None:
        if endpoint == "static":
            values["v"] = digests[values["filename"]]

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if request.endpoint != "static":
            response.headers["Cache-Control"] = "no-store"
        return response

    return app


def create_server(
    controller: Controller, listener: socket.socket, host_names: Sequence[str] = (), behind_proxy: bool = False
) -> BaseWSGIServer:
    """Only behind a proxy on this computer is its word taken for the client's address, and for HTTPS."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request waits for a thread
    app = create_app(controller, host_names)
    threading.Thread(target=_compile_templates, args=[app], daemon=True).start()
    proxy: dict[str, Any] = {
        "trusted_proxy": "::1" if listener.family == socket.AF_INET6 else "127.0.0.1",
        "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"},
    }
    server = create_waitress(
        app,
        sockets=[listener],
        threads=_THREADS,
        connection_limit=_CONNECTIONS,
        channel_timeout=_IDLE_S,
        cleanup_interval=_IDLE_S // 3,
        max_request_header_size=64_000,
        max_request_body_size=access.UPLOAD_BYTES + 1,
        asyncore_use_poll=True,
        ident="RetroGC",
        **(proxy if behind_proxy else {}),
    )
    assert isinstance(server, BaseWSGIServer)  # as it is for one socket
    server.channel_class = oversized.Channel
    return server


def _compile_templates(app: Flask) -> None:
    """Ahead of the first visit to each page, which would otherwise wait ten times as long as later ones."""
    for name in app.jinja_env.list_templates():
        app.jinja_env.get_template(name)
