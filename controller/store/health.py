"""Whether the store can be trusted with another run."""

import shutil
import sqlite3
from contextlib import closing

from controller.store.database import Store, damaged, trouble
from retrogc.common.text import Text, text

LEAST_FREE_MB = 100  # hundreds of runs, and room for the system's own writes


def check_card(store: Store) -> Text | None:
    """Cheap enough to repeat all day. It writes nothing."""
    free_mb = shutil.disk_usage(store.path.parent).free // 1_000_000
    if free_mb < LEAST_FREE_MB:
        words = text("The card is nearly full: {free_mb} MB are free, and runs need {least_mb} MB. Make room on it.")
        return words.format(free_mb=free_mb, least_mb=LEAST_FREE_MB)
    if not store.path.is_file():
        return damaged("the file is gone")
    return None


def check_database(store: Store) -> Text | None:
    """Reads every page, on a connection of its own so that nothing comes from a cache."""
    try:
        with closing(sqlite3.connect(store.path)) as connection:
            verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
    except sqlite3.Error as error:
        return trouble(error)
    return None if verdict == "ok" else damaged(verdict.splitlines()[-1])
