"""What every template may use."""

import sqlite3

from flask import Flask, g, request

from controller.store import accounts, names, settings
from retrogc.common.text import text
from webui import access, display, forms, language, pages, plot, words
from webui.context import controller, store


def install(app: Flask) -> None:
    app.jinja_env.filters.update(
        say=language.say,
        figures=language.figures,
        number=display.number,
        when=display.when,
        minutes_and_seconds=display.minutes_and_seconds,
        as_typed=forms.as_typed,
    )
    app.jinja_env.globals.update(
        _=lambda template, /, **values: language.say(text(template, **values)),
        language=language.current,
        LANGUAGES=language.LANGUAGES,
        words=words,
        display=display,
        forms=forms,
        controller=controller,
        visitor=access.visitor,
        may=access.may,
        guests_welcome=access.guests_welcome,
        here=pages.here,
        laboratory=_laboratory,
        typed=_typed,
        viewing=_viewing,
        zip=zip,
        BOX=plot.BOX,
        LONGEST_NAME=names.LONGEST,
        SHORTEST_PASSWORD=accounts.SHORTEST_PASSWORD,
    )


def _setting(key: settings.Key, if_unreadable: object) -> object:
    try:
        return settings.get(store(), key)
    except sqlite3.Error:  # the page that reports a damaged store has a heading too
        return if_unreadable


def _viewing() -> bool:
    """Whether this visitor may see anything of the instrument. One turned away for the host's name may not."""
    return "visitor" in g and (g.visitor is not None or not _setting("viewing_closed", True))


def _laboratory() -> str:
    return str(_setting("laboratory", "") or "") if _viewing() else ""


def _typed(name: str, otherwise: str = "") -> str:
    """A refused form keeps what was typed."""
    return request.form.get(name, otherwise) if "refusal" in g else otherwise
