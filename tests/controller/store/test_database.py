import itertools
import random
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from controller.store import accounts, audit, backup, health, runs, samples
from controller.store.database import FILE_NAME, NotFoundError, Store, sole_use
from controller.store.restore import restore
from controller.store.samples import Search
from retrogc.common.text import InputError
from tests.controller.lab import OPERATOR, Lab


def scribble(path, table):
    """Overwrites the first page of a table, as a failing card might."""
    with sqlite3.connect(path) as db:
        page = db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table]).fetchone()[0]
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    db.close()
    with path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize("table", ["traces", "revisions", "audit", "methods", "calibrations"])
def test_what_is_on_record_cannot_be_changed_or_deleted(lab, table):
    lab.calibrate()
    column = "signal" if table == "traces" else "at"
    for sql in (f"UPDATE {table} SET {column} = 0", f"DELETE FROM {table}"):
        with pytest.raises(sqlite3.IntegrityError, match="never changed"):
            lab.store.db.execute(sql)


def test_opening_and_reading_write_nothing(lab):
    sample = lab.calibrate()
    again = Lab(lab.store.path.parent)
    again.report(sample)
    again.program()
    assert again.store.db.conn.total_changes == 0
    again.store.close()


def test_several_may_open_a_new_folder_at_once(tmp_path):
    start = threading.Barrier(4)

    def open_it(_):
        start.wait()
        with closing(Store(tmp_path)) as store:
            return samples.queue_length(store)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(open_it, range(4))) == [0] * 4


def test_a_newer_releases_database_is_refused(lab):
    lab.store.insert("_sqlite_migrations", migration_set="retrogc", name="from_the_future", applied_at="")
    with pytest.raises(InputError, match="newer"):
        Store(lab.store.path.parent)


def test_damage_is_found_and_says_what_to_do(lab, tmp_path):
    lab.calibrate()
    assert health.check_database(lab.store) is None
    lab.store.close()
    scribble(lab.store.path, "traces")
    assert "retrogc restore" in str(health.check_database(lab.store))
    with pytest.raises(InputError, match="No sound copy"):
        backup.back_up(lab.store.path.parent, tmp_path / "backups")
    assert list((tmp_path / "backups").iterdir()) == []
    lab.store.path.write_bytes(b"not a database" * 1000)
    with pytest.raises(InputError, match="damaged"):
        Store(lab.store.path.parent)


def test_a_backup_made_during_service_restores_whole(lab, tmp_path):
    data, folder = lab.store.path.parent, tmp_path / "backups"
    lab.calibrate()
    sample = lab.run("Tank 1")
    found, [trace] = lab.report(sample), runs.traces(lab.store, 2)
    with sole_use(data):
        file = backup.back_up(data, folder, progress=lambda step: "Copied" in step and lab.run("During the backup"))
        with pytest.raises(InputError, match="Stop it first"):
            restore(file, data)
    lab.store.close()
    aside = restore(file, data)
    restored, replaced = Lab(data), Lab(aside)
    assert restored.report(sample) == found
    assert (runs.traces(restored.store, 2)[0].signal == trace.signal).all()
    assert (len(runs.page(restored.store)), len(runs.page(replaced.store))) == (2, 3)
    restored.store.close()
    replaced.store.close()


def test_backups_are_made_only_after_a_change_and_the_newest_are_kept(lab, tmp_path):
    data, folder = lab.store.path.parent, tmp_path / "backups"
    made = []
    for name in "ABC":
        lab.queue(name)
        made.append(backup.back_up(data, folder, keep=2))
        assert backup.back_up(data, folder, keep=2) is None
    assert sorted(folder.iterdir()) == made[1:]


@pytest.mark.parametrize("content", [b"", b"no database" * 500])
def test_restoring_something_else_leaves_the_database_alone(lab, tmp_path, content):
    (tmp_path / "other.db").write_bytes(content)
    with pytest.raises(InputError, match="No sound copy"):
        restore(tmp_path / "other.db", lab.store.path.parent)
    assert (lab.store.path.parent / FILE_NAME).exists()


def test_search_finds_any_part_of_a_name_as_plain_text(lab):
    names = ["Бензин АИ-95", "92号汽油", '100% "pure" OR _', "Tank 1"]
    for name in names:
        lab.run(name)
    found = {
        words: [s.name for s in samples.history(lab.store, Search(words))]
        for words in ("бензин", "аи", "汽油", "号汽油", '% "p', "_", "%%%")
    }
    assert list(found.values()) == [names[:1], names[:1], names[1:2], names[1:2], names[2:3], names[2:3], []]
    first = samples.history(lab.store, Search(), count=3)
    assert [s.name for s in samples.history(lab.store, Search(before=first[-1].sequence))] == names[:1]
    assert samples.history(lab.store, Search(role="blank")) == samples.history(lab.store, Search(until=1.0)) == []
    with pytest.raises(NotFoundError):
        samples.get(lab.store, 10**30)


def test_passwords_and_tokens_are_kept_only_as_hashes(lab):
    store = lab.store
    with pytest.raises(InputError, match="8 to"):
        accounts.save_user(store, "chief", "supervisor", "short", OPERATOR)
    user = accounts.save_user(store, "chief", "supervisor", "correct horse", OPERATOR)
    secret = accounts.issue_token(store, "LIMS", "reader", OPERATOR)
    assert accounts.log_in(store, "Chief", "correct horse") == user
    assert accounts.log_in(store, "chief", "wrong") is accounts.log_in(store, "nobody", "correct horse") is None
    assert accounts.token(store, secret).name == "LIMS"
    everything = "\n".join(store.db.conn.iterdump())
    assert "correct horse" not in everything
    assert secret not in everything
    accounts.revoke_token(store, "LIMS", OPERATOR)
    assert accounts.token(store, secret) is None
    with pytest.raises(InputError, match="last supervisor"):
        accounts.remove_user(store, "chief", OPERATOR)
    assert accounts.users(store) == [user]
    assert len(audit.page(store)) == 3


def test_search_agrees_with_looking_through_every_name(lab):
    chance = random.Random(1)
    names = ["".join(chance.choices('aB油"*', k=chance.randint(1, 6))) for _ in range(60)]
    for name in names:
        samples.enter_history(lab.store, lab.queue(name), at=0, simulated=False)
    for words in ("".join(chance.choices('Ab油"*', k=length)) for length in (1, 2, 3, 4) for _ in range(15)):
        found = [each.name for each in samples.history(lab.store, Search(words), count=99)]
        assert found == [name for name in reversed(names) if words.lower() in name.lower()]


def test_dates_are_found_however_the_clock_has_jumped(lab):
    chance = random.Random(2)
    times = [chance.randrange(-99, 1800) if chance.random() < 0.003 else number for number in range(1, 1600)]
    with lab.store.transaction():
        lab.store.db.conn.executemany(
            "INSERT INTO samples (name, method, role, entries, operator, state, sequence, at) "
            "VALUES ('Tank', 'sht0741', 'sample', '{}', '', 'done', ?, ?)",
            enumerate(times, 1),
        )
        for sequence in range(1, len(times) + 1):
            samples.index_name(lab.store, sequence, "Tank")
    edges = [None, -50, 0, 1, 511, 512, 513, 1024, 1025, 1536, 1599, 1600, 2000]
    for since, until in itertools.product(edges, edges):
        search = Search(chance.choice(["", "tank"]), since=since, until=until, before=chance.choice([None, 513, 1100]))
        expected = [
            sequence
            for sequence, at in enumerate(times[: (search.before or 9999) - 1], 1)
            if (since is None or at >= since) and (until is None or at < until)
        ]
        assert [each.sequence for each in samples.history(lab.store, search, count=600)] == expected[::-1][:600]
