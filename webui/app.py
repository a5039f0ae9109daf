"""The Flask application, and the server that runs it."""

import socket
from collections.abc import Sequence

import waitress
from flask import Flask
from waitress.server import BaseWSGIServer, MultiSocketServer

from controller.service import Controller


def create_app(controller: Controller, host_names: Sequence[str] = ()) -> Flask:
    app = Flask(__name__)

    @app.get("/")
    def now() -> str:
        return "RetroGC"

    @app.get("/api/status")
    def status() -> dict[str, str]:
        status = controller.instrument.status
        return {"state": status.state if status else "offline"}

    return app


def create_server(
    controller: Controller, listener: socket.socket, host_names: Sequence[str] = ()
) -> MultiSocketServer | BaseWSGIServer:
    return waitress.create_server(create_app(controller, host_names), sockets=[listener])
