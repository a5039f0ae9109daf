"""What every template may use."""

import sqlite3

from flask import Flask, g

from controller import queue, report
from controller.store import accounts, names, settings, stamps
from controller.store.samples import Sample
from retrogc.common.text import text
from webui import access, display, forms, language, pages, plot, trail, words
from webui.context import controller, store


def install(app: Flask) -> None:
    app.jinja_env.filters.update(
        say=language.say,
        name=_name,
        figures=language.figures,
        number=display.number,
        rough=display.rough,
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
        changes=trail.changes,
        remarks=report.remarks,
        forms=forms,
        controller=controller,
        visitor=access.visitor,
        may=access.may,
        guests_welcome=access.guests_welcome,
        here=pages.here,
        laboratory=_laboratory,
        typed=pages.typed,
        typed_in_vain=pages.typed_in_vain,
        conflicted=pages.conflicted,
        stamp=stamps.of,
        viewing=_viewing,
        zip=zip,
        BOX=plot.BOX,
        LONGEST_COMMENT=queue.LONGEST_COMMENT,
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


def _name(sample: Sample) -> str:
    """As it was typed. Only the bench's vials, which nobody named, are put into the reader's language."""
    bench = controller().instrument.bench
    return language.say(sample.name) if bench and any(v.label == sample.name for v in bench.vials) else sample.name
