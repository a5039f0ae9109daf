"""What is sent when a request fails: JSON to a program, a sentence to a page's script, a page to a person."""

import sqlite3

from flask import Flask, flash, jsonify, make_response, redirect, render_template, request, url_for
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException, MethodNotAllowed
from werkzeug.wrappers import Response

from controller.formats import MAX_FILE_BYTES
from controller.store.database import NotFoundError
from retrogc.common.text import InputError, Text, text
from webui.access import RefusedError
from webui.context import controller
from webui.language import say
from webui.pages import here


def install(app: Flask) -> None:
    app.register_error_handler(InputError, _refused)
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(sqlite3.Error, lambda error: _answer(503, controller().notice(error)))


def _refused(error: InputError) -> Response:
    if isinstance(error, RefusedError):
        return _answer(error.status, error.text)
    if isinstance(error, NotFoundError):
        return _answer(404, error.text)
    if request.method == "POST" and not _from_program():  # a button, with nothing typed to keep
        flash(say(error.text), "bad")
        return redirect(here(), 303)
    return _answer(422, error.text)


def _http_error(error: HTTPException) -> Response:
    most_mb = min(request.max_content_length or 0, MAX_FILE_BYTES) // 10**6
    words = {
        404: text("There is no such page."),
        413: text("That is too large. The limit is {most_mb} MB.", most_mb=most_mb),
        500: text("Something went wrong. See the controller's log."),
    }.get(error.code or 500, text("The request was not understood."))
    if isinstance(error, CSRFError):
        words = text("This page is out of date, so nothing was changed. Reload it and try again.")
    response = _answer(error.code or 500, words)
    if isinstance(error, MethodNotAllowed):
        response.allow.update(error.valid_methods or ())
    return response


def _answer(status: int, words: Text) -> Response:
    if _from_program():
        return make_response(jsonify(error=str(words)), status, {"WWW-Authenticate": "Bearer"} if status == 401 else {})
    if "X-Fragment" in request.headers:
        return Response(say(words), status, mimetype="text/plain")
    login = url_for("login.log_in", next=here()) if status == 401 else None
    if login and request.method == "GET":
        return redirect(login)
    return make_response(render_template("error.html", cause=words, login=login), 403 if login else status)


def _from_program() -> bool:
    return request.path.startswith("/api/")
