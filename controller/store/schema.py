"""The tables. A released migration is never edited: a change is a new one at the end."""

from sqlite_utils import Database, Migrations

migrations = Migrations("retrogc")


@migrations()
def first_tables(db: Database) -> None:
    # Ids give the order of things, because the wall clock may be wrong. AUTOINCREMENT never hands one out twice.
    db.executescript("""
        CREATE TABLE methods (
            id INTEGER PRIMARY KEY, name TEXT NOT NULL, version TEXT NOT NULL, source TEXT NOT NULL,
            built_in INTEGER NOT NULL, at REAL NOT NULL, who TEXT NOT NULL);
        CREATE INDEX methods_by_name ON methods (name, id);

        CREATE TABLE samples (
            id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, method TEXT NOT NULL, role TEXT NOT NULL,
            entries JSON TEXT NOT NULL, specification TEXT, operator TEXT NOT NULL, state TEXT NOT NULL,
            position INTEGER, sequence INTEGER, series INTEGER, at REAL, dated INTEGER NOT NULL DEFAULT 1,
            boot TEXT, simulated INTEGER NOT NULL DEFAULT 0, note JSON TEXT,
            flagged INTEGER NOT NULL DEFAULT 0, passed INTEGER);
        CREATE INDEX samples_in_order ON samples (sequence, at);
        CREATE INDEX samples_by_state ON samples (state, sequence);
        CREATE INDEX samples_by_method ON samples (method, sequence);
        CREATE INDEX samples_by_role ON samples (role, sequence);
        CREATE INDEX samples_by_kind ON samples (method, role, sequence);
        CREATE INDEX samples_by_name ON samples (method, role, name, sequence);
        CREATE INDEX samples_by_flag ON samples (flagged, sequence);
        CREATE INDEX samples_by_time ON samples (at);
        CREATE INDEX samples_by_block ON samples (sequence / 512, at);
        CREATE INDEX control_samples ON samples (simulated, sequence) WHERE role = 'qc';
        CREATE INDEX samples_by_series ON samples (series);

        -- For the search. The rowid is the sample's sequence, so that matches come out in the history's order.
        CREATE VIRTUAL TABLE sample_names USING fts5(trigrams, tokenize=ascii, prefix='6 12');

        CREATE TABLE runs (
            id INTEGER PRIMARY KEY AUTOINCREMENT, key TEXT NOT NULL UNIQUE,
            sample_id INTEGER NOT NULL REFERENCES samples, injection INTEGER NOT NULL,
            method_id INTEGER NOT NULL REFERENCES methods, outcome TEXT NOT NULL, source TEXT NOT NULL,
            file_name TEXT, at REAL NOT NULL, clock_synchronised INTEGER NOT NULL, simulated INTEGER NOT NULL,
            duration_s REAL NOT NULL, detector_ranges JSON TEXT NOT NULL DEFAULT '{}',
            steps JSON TEXT NOT NULL DEFAULT '[]', notices JSON TEXT NOT NULL DEFAULT '[]');
        CREATE INDEX runs_by_sample ON runs (sample_id);
        CREATE INDEX real_runs ON runs (id) WHERE NOT simulated AND source != 'file';

        -- The firmware's records of runs under way. They become traces when the run ends.
        CREATE TABLE journal (id INTEGER PRIMARY KEY, run_id INTEGER NOT NULL REFERENCES runs, record BLOB NOT NULL);

        CREATE TABLE traces (
            id INTEGER PRIMARY KEY, run_id INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, unit TEXT NOT NULL,
            signal_scale REAL NOT NULL, time_s BLOB NOT NULL, signal BLOB NOT NULL);
        CREATE INDEX traces_by_run ON traces (run_id);

        CREATE TABLE calibrations (
            id INTEGER PRIMARY KEY, method TEXT NOT NULL, number INTEGER NOT NULL,
            method_id INTEGER NOT NULL REFERENCES methods, simulated INTEGER NOT NULL, status TEXT NOT NULL,
            at REAL NOT NULL, who TEXT NOT NULL, standards JSON TEXT NOT NULL, calibration JSON TEXT NOT NULL);
        CREATE INDEX calibrations_by_method ON calibrations (method, id);

        CREATE TABLE revisions (
            id INTEGER PRIMARY KEY, sample_id INTEGER NOT NULL REFERENCES samples, number INTEGER NOT NULL,
            at REAL NOT NULL, who TEXT NOT NULL, reason JSON TEXT, name TEXT NOT NULL, role TEXT NOT NULL,
            entries JSON TEXT NOT NULL, recipe JSON TEXT NOT NULL, result JSON TEXT NOT NULL,
            UNIQUE (sample_id, number));

        CREATE TABLE specifications (
            id INTEGER PRIMARY KEY, method TEXT NOT NULL, name TEXT NOT NULL, limits JSON TEXT NOT NULL,
            UNIQUE (method, name));

        CREATE TABLE users (name TEXT PRIMARY KEY, role TEXT NOT NULL, password_hash TEXT NOT NULL);
        CREATE TABLE tokens (name TEXT PRIMARY KEY, role TEXT NOT NULL, token_hash TEXT NOT NULL UNIQUE);
        CREATE TABLE settings (key TEXT PRIMARY KEY, value JSON TEXT NOT NULL);

        CREATE TABLE audit (
            id INTEGER PRIMARY KEY, at REAL NOT NULL, who TEXT NOT NULL, action JSON TEXT NOT NULL,
            sample_id INTEGER, reason TEXT NOT NULL, old JSON TEXT, new JSON TEXT);
        CREATE INDEX audit_by_sample ON audit (sample_id, id);
    """)
    frozen = dict.fromkeys(("methods", "traces", "revisions", "audit"), "UPDATE")
    frozen["calibrations"] = "UPDATE OF method, number, method_id, simulated, at, who, standards, calibration"
    for table, update in frozen.items():
        refuse = f"ON {table} BEGIN SELECT RAISE(ABORT, '{table} are never changed'); END"
        db.execute(f"CREATE TRIGGER {table}_stay BEFORE {update} {refuse}")
        db.execute(f"CREATE TRIGGER {table}_remain BEFORE DELETE {refuse}")


@migrations()
def reports_and_approvals(db: Database) -> None:
    db.executescript("""
        ALTER TABLE samples ADD COLUMN batch TEXT NOT NULL DEFAULT '';
        ALTER TABLE samples ADD COLUMN sampled_at REAL;
        ALTER TABLE samples ADD COLUMN comment TEXT NOT NULL DEFAULT '';
        ALTER TABLE samples ADD COLUMN verdict TEXT;
        ALTER TABLE samples ADD COLUMN approval TEXT;
        ALTER TABLE samples ADD COLUMN review INTEGER;
        CREATE INDEX samples_by_verdict ON samples (verdict, sequence) WHERE verdict IS NOT NULL;
        CREATE INDEX samples_by_approval ON samples (approval, sequence) WHERE approval IS NOT NULL;
        CREATE INDEX samples_by_verdict_and_approval ON samples (verdict, approval, sequence) WHERE verdict IS NOT NULL;
        CREATE INDEX samples_by_verdict_and_method ON samples (verdict, method, sequence) WHERE verdict IS NOT NULL;
        CREATE INDEX samples_by_approval_and_method ON samples (approval, method, sequence) WHERE approval IS NOT NULL;
        CREATE INDEX samples_to_review ON samples (review, sequence) WHERE review IS NOT NULL;
        ALTER TABLE specifications ADD COLUMN rounded INTEGER NOT NULL DEFAULT 0;
        CREATE TABLE logins (id INTEGER PRIMARY KEY, secret_hash TEXT NOT NULL UNIQUE, user TEXT, at REAL NOT NULL);

        CREATE TABLE summaries (revision_id INTEGER PRIMARY KEY REFERENCES revisions, summary JSON TEXT NOT NULL);
        CREATE TABLE approvals (
            number INTEGER PRIMARY KEY AUTOINCREMENT, sample_id INTEGER NOT NULL REFERENCES samples,
            revision INTEGER NOT NULL, at REAL NOT NULL, who TEXT NOT NULL, comment TEXT NOT NULL,
            laboratory TEXT NOT NULL);
        CREATE TABLE approved_revisions (
            sample_id INTEGER NOT NULL REFERENCES samples, revision INTEGER NOT NULL,
            report INTEGER NOT NULL REFERENCES approvals, PRIMARY KEY (sample_id, revision));
        CREATE TABLE supersessions (
            report INTEGER PRIMARY KEY REFERENCES approvals, at REAL NOT NULL, who TEXT NOT NULL,
            cause JSON TEXT NOT NULL);
        CREATE TABLE events (
            id INTEGER PRIMARY KEY AUTOINCREMENT, key TEXT NOT NULL, kind TEXT NOT NULL,
            sample_id INTEGER NOT NULL REFERENCES samples, revision INTEGER NOT NULL, report INTEGER, at REAL NOT NULL);
        CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);

        -- The revisions that the export folder has not had yet become its first events.
        INSERT INTO events (key, kind, sample_id, revision, at)
            SELECT lower(hex(randomblob(16))), 'result', sample_id, number, at FROM revisions AS r
            WHERE id > (SELECT CAST(value AS INTEGER) FROM settings WHERE key = 'exported_through') AND EXISTS (
                SELECT 1 FROM revisions WHERE sample_id = r.sample_id AND number IN (r.number, r.number - 1)
                AND role IN ('sample', 'qc'))
            ORDER BY id;
        INSERT INTO counters SELECT 'export', 0 FROM settings WHERE key = 'exported_through';
        DELETE FROM settings WHERE key = 'exported_through';

        -- The controller adds the summaries of earlier results while it runs. Only the latest await review.
        INSERT INTO counters SELECT 'unsummarised', coalesce(max(sequence), 0) FROM samples;
        UPDATE samples SET approval = 'awaiting' WHERE id IN (
            SELECT id FROM samples WHERE role = 'sample' AND state = 'done' ORDER BY sequence DESC LIMIT 100);
    """)
    for table in ("summaries", "approvals", "approved_revisions", "supersessions", "events"):
        refuse = f"ON {table} BEGIN SELECT RAISE(ABORT, '{table} are never changed'); END"
        db.execute(f"CREATE TRIGGER {table}_stay BEFORE UPDATE {refuse}")
        db.execute(f"CREATE TRIGGER {table}_remain BEFORE DELETE {refuse}")
