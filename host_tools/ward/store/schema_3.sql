-- From version 2 to 3: ownership is stored, a time has a source, and an alarm is an episode.
-- upgrade_3.py then fills the new tables with what version 2 would have worked out.

-- A place in a patch's signal is now a session's position and a time in that session.
ALTER TABLE patches ADD COLUMN live_position INTEGER NOT NULL DEFAULT 0;
ALTER TABLE patches ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;     -- grows when its ownership changes
ALTER TABLE patches RENAME COLUMN resting_since_uid TO resting_since;

ALTER TABLE sessions ADD COLUMN position INTEGER NOT NULL DEFAULT 0;    -- the order of recording
ALTER TABLE sessions ADD COLUMN time_source TEXT NOT NULL DEFAULT 'none';   -- of started_at
ALTER TABLE sessions ADD COLUMN earliest_at REAL;                       -- the bounds of a start with no source
ALTER TABLE sessions ADD COLUMN latest_at REAL;
ALTER TABLE sessions ADD COLUMN board_at REAL;                          -- its start by the board's own clock
ALTER TABLE sessions ADD COLUMN synced_at REAL;                         -- and by the host's, as last compared
ALTER TABLE sessions ADD COLUMN synced_stepped_s REAL NOT NULL DEFAULT 0;
ALTER TABLE sessions ADD COLUMN told_s REAL NOT NULL DEFAULT 0;         -- its length, as the patch gave it
ALTER TABLE sessions ADD COLUMN first_stamp INTEGER;
ALTER TABLE sessions ADD COLUMN stamp INTEGER;
ALTER TABLE sessions ADD COLUMN was_live INTEGER NOT NULL DEFAULT 0;
ALTER TABLE sessions ADD COLUMN decided INTEGER NOT NULL DEFAULT 0;     -- its holdings are written
ALTER TABLE sessions ADD COLUMN inherited INTEGER NOT NULL DEFAULT 0;   -- from version 1 or 2
CREATE INDEX sessions_in_order ON sessions (patch, position);

ALTER TABLE stays RENAME COLUMN start_uid TO start_position;
ALTER TABLE stays RENAME COLUMN end_uid TO end_position;
ALTER TABLE stays ADD COLUMN stamp INTEGER;                             -- the random number that her patch keeps
ALTER TABLE stays ADD COLUMN assigned INTEGER NOT NULL DEFAULT 0;       -- made by `assign`, not by an admission
ALTER TABLE stays ADD COLUMN start_stepped_s REAL NOT NULL DEFAULT 0;
ALTER TABLE stays ADD COLUMN end_stepped_s REAL NOT NULL DEFAULT 0;
ALTER TABLE stays ADD COLUMN start_heard_in INTEGER;
ALTER TABLE stays ADD COLUMN end_heard_in INTEGER;
CREATE INDEX stays_by_participant ON stays (participant);

-- Those of admissions that were undone, which a patch may still bear.
CREATE TABLE retired_stamps (stamp INTEGER PRIMARY KEY);

-- Whose each span of signal is. What no row covers is nobody's.
CREATE TABLE holdings (
    session INTEGER NOT NULL REFERENCES sessions,
    start_s REAL NOT NULL,
    end_s REAL NOT NULL,                -- infinite while it may go on
    stay INTEGER NOT NULL REFERENCES stays,
    tenure TEXT NOT NULL,               -- only 'settled' is in her recording
    PRIMARY KEY (session, start_s)
) WITHOUT ROWID;
CREATE INDEX holdings_by_stay ON holdings (stay, tenure);

-- Every alarm, past and standing. It replaces the table `alarms`, and the log's rows of alarms.
CREATE TABLE episodes (
    id INTEGER PRIMARY KEY,
    patch INTEGER NOT NULL REFERENCES patches,
    kind TEXT NOT NULL,
    stay INTEGER REFERENCES stays,
    start_position INTEGER NOT NULL,
    start_s REAL NOT NULL,
    raised_at REAL NOT NULL,
    detail TEXT NOT NULL,
    end_position INTEGER NOT NULL,      -- 2^62 while its cause lasts
    end_s REAL NOT NULL,
    ended_at REAL,
    cut_by TEXT NOT NULL,
    acknowledged INTEGER NOT NULL,
    seen_position INTEGER NOT NULL,
    seen_s REAL NOT NULL,
    may_be_new INTEGER NOT NULL,
    dismissed INTEGER NOT NULL,
    paused_until REAL NOT NULL,
    in_log INTEGER NOT NULL,
    stands INTEGER NOT NULL
);
CREATE INDEX episodes_by_start ON episodes (patch, kind, start_position, start_s);
CREATE INDEX episodes_by_end ON episodes (patch, end_position, end_s);
CREATE INDEX episodes_cut_short ON episodes (patch, end_position, end_s) WHERE cut_by != '';
CREATE INDEX episodes_standing ON episodes (patch) WHERE stands;
CREATE INDEX episodes_by_stay ON episodes (stay);

ALTER TABLE log ADD COLUMN undo TEXT;   -- JSON: what undoing this act needs. NULL if it cannot be, or has been
ALTER TABLE notes ADD COLUMN token INTEGER;     -- of a mark that the patch has yet to time
CREATE INDEX notes_by_stay ON notes (stay);

-- One row, by which a step of the host's clock is told from time passing.
CREATE TABLE host_clock (
    boot TEXT NOT NULL,
    uptime_s REAL NOT NULL,
    at REAL NOT NULL,
    stepped_s REAL NOT NULL
);
