-- From version 1 to 2: participants, alarms and the log. It only adds, so no stored row is rewritten.
-- A twin's beats are rows of `items`, so `beats.heart` keeps its two values.

CREATE TABLE participants (
    id INTEGER PRIMARY KEY,
    study_id TEXT NOT NULL UNIQUE COLLATE NOCASE,
    low_bpm REAL,                       -- her own alarm limits; NULL leaves them to the patch
    high_bpm REAL
);

-- One participant on one patch. A place in the patch's signal is a session's uid and a time in that session.
CREATE TABLE stays (
    id INTEGER PRIMARY KEY,
    patch INTEGER NOT NULL REFERENCES patches,
    participant INTEGER REFERENCES participants,    -- NULL once erased; the row keeps her signal out
    gestation_days INTEGER,
    twins_expected INTEGER NOT NULL DEFAULT 0,
    twin_seen INTEGER NOT NULL DEFAULT 0,
    admitted_at REAL NOT NULL,          -- Unix time
    start_uid INTEGER NOT NULL,
    start_s REAL NOT NULL,
    start_by_clock INTEGER NOT NULL,    -- the patch was not live, so the start may lie later
    discharged_at REAL,
    end_uid INTEGER,
    end_s REAL,
    end_by_clock INTEGER NOT NULL DEFAULT 0,
    doubt_uid INTEGER,                  -- where all leads came off, until someone says who wears it now
    doubt_s REAL
);
CREATE INDEX stays_by_patch ON stays (patch);
CREATE UNIQUE INDEX one_participant_at_a_time ON stays (patch) WHERE discharged_at IS NULL;
CREATE UNIQUE INDEX one_patch_at_a_time ON stays (participant) WHERE discharged_at IS NULL;

-- The alarms that stand now. Their history is in the log.
CREATE TABLE alarms (
    patch INTEGER NOT NULL REFERENCES patches,
    kind TEXT NOT NULL,
    detail TEXT NOT NULL,
    raised_at REAL NOT NULL,
    vouched_in INTEGER,                 -- the session whose patch will say when the cause has passed
    passed INTEGER NOT NULL DEFAULT 0,
    acknowledged INTEGER NOT NULL DEFAULT 0,
    paused_until REAL NOT NULL DEFAULT 0,
    PRIMARY KEY (patch, kind)
) WITHOUT ROWID;

CREATE TABLE log (
    id INTEGER PRIMARY KEY,
    stay INTEGER REFERENCES stays,
    session INTEGER REFERENCES sessions,
    time_s REAL NOT NULL,
    at REAL NOT NULL,                   -- Unix time
    event TEXT NOT NULL,
    kind TEXT NOT NULL,                 -- of the alarm, if it is about one
    detail TEXT NOT NULL
);
CREATE INDEX log_by_stay ON log (stay);
CREATE INDEX log_by_time ON log (session, time_s);

ALTER TABLE patches ADD COLUMN resting_since_uid INTEGER;   -- discharged, and nobody admitted since
ALTER TABLE notes ADD COLUMN struck_at REAL;
ALTER TABLE notes ADD COLUMN stay INTEGER REFERENCES stays; -- only if written before her first signal
