"""The tables of the cache. A released migration is never edited: add another."""

from __future__ import annotations

from sqlite_utils import Database, Migrations

from coverid_core.store.database import Schema

_migrations = Migrations("coverid-cache")

_FIRST_TABLES = """
CREATE TABLE tracks (
    id INTEGER PRIMARY KEY AUTOINCREMENT, audio_key BLOB UNIQUE NOT NULL, recipe TEXT NOT NULL
);
CREATE TABLE features (
    track INTEGER PRIMARY KEY, bands INTEGER NOT NULL, duration_seconds REAL NOT NULL,
    tuning_cents REAL NOT NULL, frame_numbers BLOB NOT NULL, chroma BLOB NOT NULL,
    fingerprint BLOB NOT NULL
);
CREATE TABLE anchors (track INTEGER PRIMARY KEY, anchor BLOB NOT NULL);
CREATE TABLE extras (
    track INTEGER NOT NULL, name TEXT NOT NULL, data BLOB NOT NULL, PRIMARY KEY (track, name)
);
CREATE TABLE faults (
    audio_key BLOB PRIMARY KEY, recipe TEXT NOT NULL, reason TEXT NOT NULL
) WITHOUT ROWID;
CREATE TABLE files (
    path BLOB PRIMARY KEY, stamp TEXT, audio_key BLOB, track INTEGER, fault TEXT, trouble TEXT
) WITHOUT ROWID;
CREATE INDEX files_by_track ON files (track);
CREATE TABLE holdings (
    library BLOB NOT NULL, path BLOB NOT NULL, track INTEGER NOT NULL, hints TEXT NOT NULL,
    PRIMARY KEY (library, path)
) WITHOUT ROWID;
CREATE INDEX holdings_by_track ON holdings (track, library);
CREATE TABLE summaries (track INTEGER PRIMARY KEY, version TEXT NOT NULL, vector BLOB NOT NULL);
CREATE TABLE summary_details (track INTEGER PRIMARY KEY, detail BLOB NOT NULL);
CREATE TABLE collections (
    id INTEGER PRIMARY KEY, name BLOB UNIQUE NOT NULL, version TEXT NOT NULL, model BLOB
);
CREATE TABLE members (
    collection INTEGER, track INTEGER, matched_among INTEGER NOT NULL, statistics BLOB,
    PRIMARY KEY (collection, track)
) WITHOUT ROWID;
CREATE TABLE hints (
    collection INTEGER, track INTEGER, hint TEXT, PRIMARY KEY (collection, track, hint)
) WITHOUT ROWID;
CREATE INDEX hints_by_text ON hints (collection, hint);
CREATE TABLE pairs (
    collection INTEGER, a INTEGER, b INTEGER, strength REAL NOT NULL, evidence BLOB NOT NULL,
    PRIMARY KEY (collection, a, b)
) WITHOUT ROWID;
CREATE INDEX pairs_by_strength ON pairs (collection, strength);
CREATE INDEX pairs_by_b ON pairs (collection, b)
"""


@_migrations()
def create_tables(db: Database) -> None:
    for statement in _FIRST_TABLES.split(";"):
        db.execute(statement)


@_migrations()
def add_file_tags(db: Database) -> None:
    db.execute("CREATE TABLE file_tags (path BLOB PRIMARY KEY, stamp TEXT, tags TEXT)")


_CONTAINER_TABLES = """
CREATE TABLE outlines (
    library BLOB NOT NULL, version TEXT NOT NULL, track INTEGER NOT NULL, outline TEXT,
    is_container INTEGER NOT NULL, songs TEXT NOT NULL, PRIMARY KEY (track, library)
) WITHOUT ROWID;
CREATE INDEX searched_outlines ON outlines (library) WHERE outline IS NOT NULL;
CREATE TABLE occurrences (
    library BLOB NOT NULL, container INTEGER NOT NULL, track INTEGER NOT NULL,
    matched_start REAL NOT NULL, matched_end REAL, start REAL, end REAL, track_start REAL,
    track_end REAL, harmony REAL, words REAL, same_recording INTEGER, key_shift INTEGER,
    tempo_ratio REAL, PRIMARY KEY (container, library, track, matched_start)
) WITHOUT ROWID;
CREATE INDEX occurrences_by_track ON occurrences (track)
"""


@_migrations()
def add_containers(db: Database) -> None:
    for statement in _CONTAINER_TABLES.split(";"):
        db.execute(statement)


@_migrations()
def note_incomplete_decodes(db: Database) -> None:
    db.execute("ALTER TABLE features ADD COLUMN complete INTEGER NOT NULL DEFAULT 1")
    # Release 1.0.0 could stop at a join in a chained Ogg file. With its stamp spoilt, each Ogg file
    # is read for its key once more. Only a chained one has a new key, and so is decoded.
    for extension in (".oga", ".ogg", ".opus", ".spx"):
        db.execute(
            "UPDATE files SET stamp = stamp || ' unchecked' WHERE CAST(path AS TEXT) LIKE ?",
            [f"%{extension}"],
        )


@_migrations()
def note_doubtful_tracks(db: Database) -> None:
    db.execute("ALTER TABLE collections ADD COLUMN doubtful TEXT")


@_migrations()
def add_decoy_scores(db: Database) -> None:
    """A link of release 1.0.0 has none, which marks it as waiting for its second look."""
    db.execute("ALTER TABLE pairs ADD COLUMN decoy REAL")
    db.execute("CREATE INDEX pairs_unchecked ON pairs (collection, strength) WHERE decoy IS NULL")


@_migrations()
def add_words(db: Database) -> None:
    db.execute(
        "CREATE TABLE word_pairs (collection INTEGER, a INTEGER, b INTEGER, version TEXT NOT NULL,"
        " model TEXT NOT NULL, evidence REAL, PRIMARY KEY (collection, a, b)) WITHOUT ROWID"
    )
    db.execute("CREATE INDEX word_pairs_by_b ON word_pairs (collection, b)")
    db.execute(
        "CREATE TABLE word_searches (collection INTEGER, track INTEGER, version TEXT NOT NULL,"
        " model TEXT NOT NULL, PRIMARY KEY (collection, track)) WITHOUT ROWID"
    )


@_migrations()
def note_corrected_user_files(db: Database) -> None:
    db.execute("CREATE TABLE corrected_user_files (path BLOB PRIMARY KEY) WITHOUT ROWID")


@_migrations()
def add_decoys_of_occurrences(db: Database) -> None:
    db.execute("ALTER TABLE occurrences ADD COLUMN decoy REAL NOT NULL DEFAULT 0")


@_migrations()
def add_last_scans(db: Database) -> None:
    db.execute("CREATE TABLE last_scans (library BLOB PRIMARY KEY, key BLOB, outcome TEXT)")


_ENGINE_TABLES = """
DROP TABLE last_scans;
ALTER TABLE collections RENAME COLUMN doubtful TO library_terms;
ALTER TABLE collections ADD COLUMN library BLOB;
ALTER TABLE files ADD COLUMN changed_ns INTEGER;
ALTER TABLE holdings ADD COLUMN tag_stamp TEXT;
ALTER TABLE holdings ADD COLUMN field_stamp TEXT;
ALTER TABLE pairs ADD COLUMN measured REAL;
UPDATE pairs SET measured = strength;
UPDATE collections SET library_terms = NULL;
UPDATE holdings SET hints = json_remove(hints, '$[0]') WHERE hints LIKE '["#%';
CREATE TABLE queue (
    ticket INTEGER PRIMARY KEY AUTOINCREMENT, library BLOB NOT NULL, stage TEXT NOT NULL,
    subject NOT NULL, priority INTEGER NOT NULL DEFAULT 0, UNIQUE (library, stage, subject)
);
CREATE TABLE basis (
    library BLOB, name TEXT, value TEXT NOT NULL, PRIMARY KEY (library, name)
) WITHOUT ROWID;
INSERT OR IGNORE INTO basis SELECT library, 'long files', json_quote(version) FROM outlines;
INSERT OR IGNORE INTO queue (library, stage, subject, priority)
    SELECT library, 'long files', track, -1 FROM holdings WHERE NOT EXISTS (
        SELECT 1 FROM outlines WHERE outlines.track = holdings.track
        AND outlines.library = holdings.library
    );
DELETE FROM outlines WHERE outline IS NULL;
CREATE TABLE results (
    library BLOB, track INTEGER, recording INTEGER NOT NULL, cover_set INTEGER, confidence REAL,
    chosen_original INTEGER NOT NULL, contains TEXT, why TEXT NOT NULL, PRIMARY KEY (library, track)
) WITHOUT ROWID;
CREATE INDEX results_by_recording ON results (library, recording);
CREATE INDEX results_by_set ON results (library, cover_set) WHERE cover_set IS NOT NULL;
CREATE TABLE result_links (
    library BLOB, a INTEGER, b INTEGER, linked INTEGER NOT NULL, worth REAL,
    probability REAL NOT NULL, confidence REAL NOT NULL, harmony REAL, words REAL, tags REAL,
    shared_tags TEXT NOT NULL, PRIMARY KEY (library, a, b)
) WITHOUT ROWID;
CREATE INDEX result_links_by_b ON result_links (library, b);
CREATE INDEX result_links_by_worth ON result_links (library, worth DESC, a, b)
    WHERE worth IS NOT NULL
"""

# Which write queues what: the event, the stage, and the columns of the row that are its subjects.
# A track that has been through one stage passes on to the next: see library/stages.py.
_CAUSES_OF_WORK = (
    ("INSERT ON holdings", "match", "new.track"),
    ("DELETE ON holdings", "match", "old.track"),
    ("UPDATE OF track ON holdings", "match", "old.track new.track"),
    ("UPDATE OF hints ON holdings WHEN old.hints != new.hints", "match", "new.track"),
    ("UPDATE OF tag_stamp ON holdings", "publish", "new.path"),
    ("INSERT ON members", "copies", "new.track"),
    ("INSERT ON members", "long files", "new.track"),
    ("UPDATE ON members", "copies", "new.track"),
    ("DELETE ON members", "match", "old.track"),
    ("DELETE ON members", "copies", "old.track"),
    ("INSERT ON pairs", "copies", "new.a new.b"),
    ("UPDATE OF measured ON pairs", "copies", "new.a new.b"),
    ("UPDATE OF strength ON pairs", "prior", "new.a new.b"),
    ("DELETE ON pairs", "copies", "old.a old.b"),
    ("INSERT ON hints", "timelines", "new.track"),
    ("DELETE ON hints", "timelines", "old.track"),
    # What a hint says depends on how many tracks have it. Regrouping finds the rest from this one.
    ("DELETE ON hints", "group", "old.other_holder"),
    ("INSERT ON word_pairs", "group", "new.a new.b"),
    ("DELETE ON word_pairs", "group", "old.a old.b"),
)
_OTHER_HOLDER = (
    "(SELECT track FROM hints INDEXED BY hints_by_text"
    " WHERE collection = old.collection AND hint = old.hint LIMIT 1)"
)


@_migrations()
def add_queue_and_results(db: Database) -> None:
    for statement in _ENGINE_TABLES.split(";"):
        db.execute(statement)
    for id_, name in db.execute("SELECT id, name FROM collections").fetchall():
        library = name.removesuffix(b"\0measure")
        db.execute("UPDATE collections SET library = ? WHERE id = ?", [library, id_])
    for number, (event, stage, subjects) in enumerate(_CAUSES_OF_WORK):
        body = "".join(_queueing(stage, each, "holdings" in event) for each in subjects.split())
        db.execute(f"CREATE TRIGGER queue_work_{number} AFTER {event} BEGIN {body} END")


@_migrations()
def note_applause(db: Database) -> None:
    db.execute("ALTER TABLE results ADD COLUMN applause INTEGER NOT NULL DEFAULT 0")


def _queueing(stage: str, subject: str, has_library: bool) -> str:
    row = subject.partition(".")[0]
    of_collection = f"(SELECT library FROM collections WHERE id = {row}.collection)"
    library = f"{row}.library" if has_library else of_collection
    subject = _OTHER_HOLDER if subject == "old.other_holder" else subject
    # Not REPLACE: in a trigger, the statement that fired it decides how a conflict is resolved.
    return (
        f"DELETE FROM queue WHERE library = {library} AND stage = '{stage}'"
        f" AND subject = +{subject};"
        f"INSERT INTO queue (library, stage, subject) SELECT {library}, '{stage}', {subject}"
        f" WHERE {subject} != 0;"
    )


CACHE_SCHEMA = Schema(
    noun="cache",
    application_id=int.from_bytes(b"cvIC"),
    migrations=_migrations,
    version=12,
    write_ahead=True,
    if_damaged="delete it and scan again; corrections are kept elsewhere",
    if_newer="upgrade coverid, or delete the cache and scan again",
)

# Naming the collections lets these deletions use the primary keys.
_ANY_COLLECTION = "collection IN (SELECT id FROM collections)"

DELETE_DERIVED = (
    "DELETE FROM features WHERE track = ?",
    "DELETE FROM anchors WHERE track = ?",
    "DELETE FROM extras WHERE track = ?",
    "DELETE FROM outlines WHERE track = ?",
    "DELETE FROM occurrences WHERE container = ?",
    "DELETE FROM occurrences WHERE track = ?",
    "DELETE FROM summaries WHERE track = ?",
    "DELETE FROM summary_details WHERE track = ?",
    f"DELETE FROM members WHERE {_ANY_COLLECTION} AND track = ?",
    f"DELETE FROM hints WHERE {_ANY_COLLECTION} AND track = ?",
    f"DELETE FROM pairs WHERE {_ANY_COLLECTION} AND a = ?",
    f"DELETE FROM pairs WHERE {_ANY_COLLECTION} AND b = ?",
    f"DELETE FROM word_pairs WHERE {_ANY_COLLECTION} AND a = ?",
    f"DELETE FROM word_pairs WHERE {_ANY_COLLECTION} AND b = ?",
    f"DELETE FROM word_searches WHERE {_ANY_COLLECTION} AND track = ?",
)
"""Removes all that was computed from a track's audio."""
