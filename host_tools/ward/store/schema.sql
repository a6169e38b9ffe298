CREATE TABLE patches (
    id INTEGER PRIMARY KEY,
    uid INTEGER NOT NULL UNIQUE,        -- the patch's own number
    name TEXT NOT NULL,
    software TEXT NOT NULL,
    link TEXT NOT NULL,                 -- where it was last heard
    connected INTEGER NOT NULL,
    heard_at REAL NOT NULL,             -- Unix time
    damaged_frames INTEGER NOT NULL DEFAULT 0,
    live_session_uid INTEGER NOT NULL
);

CREATE TABLE sessions (
    id INTEGER PRIMARY KEY,
    patch INTEGER NOT NULL REFERENCES patches,
    uid INTEGER NOT NULL,               -- greater than that of the patch's previous session
    started_at REAL NOT NULL,           -- Unix time of the first sample
    clock_set INTEGER NOT NULL,
    rate_hz INTEGER NOT NULL,
    lead_names TEXT NOT NULL,           -- a JSON array
    source TEXT NOT NULL,
    duration_s REAL NOT NULL DEFAULT 0,
    ended INTEGER NOT NULL DEFAULT 0,   -- it stopped in good order
    records INTEGER NOT NULL DEFAULT 0,
    last_sequence INTEGER NOT NULL DEFAULT -1,
    advanced_at REAL,                   -- Unix time at which the newest status arrived
    UNIQUE (patch, uid)
);

-- What has been stored, so that a record sent twice is stored once.
CREATE TABLE records (
    session INTEGER NOT NULL REFERENCES sessions,
    sequence INTEGER NOT NULL,
    time_s REAL NOT NULL,
    PRIMARY KEY (session, sequence)
) WITHOUT ROWID;

CREATE TABLE beats (
    session INTEGER NOT NULL REFERENCES sessions,
    time_s REAL NOT NULL,
    heart TEXT NOT NULL,
    interval_s REAL,
    amplitude_uv REAL NOT NULL,
    quality REAL NOT NULL,
    inferred INTEGER NOT NULL,
    doubtful INTEGER NOT NULL,
    coincident INTEGER NOT NULL
);
CREATE INDEX beats_by_time ON beats (session, time_s);

-- Every other item, in the protocol's encoding.
CREATE TABLE items (
    session INTEGER NOT NULL REFERENCES sessions,
    type INTEGER NOT NULL,
    time_s REAL NOT NULL,
    item BLOB NOT NULL
);
CREATE INDEX items_by_time ON items (session, type, time_s);

CREATE TABLE notes (
    id INTEGER PRIMARY KEY,
    session INTEGER NOT NULL REFERENCES sessions,
    time_s REAL NOT NULL,
    text TEXT NOT NULL,
    written_at REAL NOT NULL
);
CREATE INDEX notes_by_time ON notes (session, time_s);
