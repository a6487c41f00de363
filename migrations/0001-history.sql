-- Times are milliseconds since 1970, UTC. A row is keyed by device, slice, bank, sub-bank and row throughout.

CREATE TABLE devices (
  id        INTEGER PRIMARY KEY,
  name      TEXT    NOT NULL UNIQUE,
  backend   TEXT    NOT NULL,           -- sim or i915: simulated and real errors never share a device
  slices    INTEGER NOT NULL,
  banks     INTEGER NOT NULL,
  last_used INTEGER NOT NULL,           -- a rank, not a time: the highest is the device last used
  resets    INTEGER NOT NULL DEFAULT 0,
  ticket    INTEGER NOT NULL DEFAULT 0  -- of the last error counted, so that it is not counted again
) STRICT;

CREATE TABLE events (
  id        INTEGER PRIMARY KEY,        -- never used twice: see tally
  device    INTEGER NOT NULL REFERENCES devices,
  time      INTEGER,                    -- null when imported from a log with no wall-clock time
  slice     INTEGER NOT NULL,
  bank      INTEGER NOT NULL,
  subbank   INTEGER NOT NULL,
  row       INTEGER NOT NULL,
  on_spare  INTEGER NOT NULL,           -- 1 when a spare was serving the row
  raw       INTEGER,                    -- L3CDERRST1, where we read it ourselves
  found_by  TEXT    NOT NULL,           -- interrupt, poll, start-up, uevent or import
  action    TEXT    NOT NULL,           -- remapped, kept or no-spare
  spare     INTEGER,                    -- the row's spare afterwards
  displaced INTEGER,                    -- the row that gave that spare up
  reset     TEXT                        -- render or full
) STRICT;

CREATE INDEX events_by_subbank ON events (device, slice, bank, subbank, time);
CREATE INDEX events_by_row ON events (device, slice, bank, subbank, row, time);

-- Lifetime counts. They alone decide the remaps, so pruning events never changes one.
CREATE TABLE row_counts (
  device             INTEGER NOT NULL REFERENCES devices,
  slice              INTEGER NOT NULL,
  bank               INTEGER NOT NULL,
  subbank            INTEGER NOT NULL,
  row                INTEGER NOT NULL,
  count              INTEGER NOT NULL,
  pruned             INTEGER NOT NULL DEFAULT 0,  -- of those, the errors whose events are not kept
  last_event         INTEGER NOT NULL,
  last_time          INTEGER,
  acknowledged       INTEGER NOT NULL DEFAULT 0,  -- count, when the row was last acknowledged
  acknowledged_event INTEGER NOT NULL DEFAULT 0,  -- last_event, then
  PRIMARY KEY (device, slice, bank, subbank, row)
) STRICT, WITHOUT ROWID;

-- Every error, pruned or not, but for the newest few. Read it through daily_errors.
CREATE TABLE day_counts (
  device  INTEGER NOT NULL REFERENCES devices,
  day     TEXT    NOT NULL,             -- YYYY-MM-DD in UTC, or undated
  slice   INTEGER NOT NULL,
  bank    INTEGER NOT NULL,
  subbank INTEGER NOT NULL,
  count   INTEGER NOT NULL,
  PRIMARY KEY (device, day, slice, bank, subbank)
) STRICT, WITHOUT ROWID;

-- One line. The events up to this id are in day_counts. Only those are ever removed, so new ids go on above it.
CREATE TABLE tally (last_event INTEGER NOT NULL) STRICT;
INSERT INTO tally VALUES (0);

CREATE VIEW untallied_events (device, day, slice, bank, subbank, count) AS
SELECT device, ifnull(date(time / 1000.0, 'unixepoch'), 'undated'), slice, bank, subbank, 1
FROM events NOT INDEXED WHERE id > (SELECT last_event FROM tally);

-- Every error. A day and sub-bank may have several lines, which add up.
CREATE VIEW daily_errors AS SELECT * FROM day_counts UNION ALL SELECT * FROM untallied_events;

-- Errors whose events are not kept. A row's count is its events plus these.
CREATE TABLE pruned_counts (
  device  INTEGER NOT NULL REFERENCES devices,
  slice   INTEGER NOT NULL,
  bank    INTEGER NOT NULL,
  subbank INTEGER NOT NULL,
  row     INTEGER NOT NULL,
  day     TEXT    NOT NULL,             -- YYYY-MM-DD in UTC, or undated
  count   INTEGER NOT NULL,
  PRIMARY KEY (device, slice, bank, subbank, row, day)
) STRICT, WITHOUT ROWID;

-- A spare with no entry is free and has never failed.
CREATE TABLE spares (
  device       INTEGER NOT NULL REFERENCES devices,
  slice        INTEGER NOT NULL,
  bank         INTEGER NOT NULL,
  subbank      INTEGER NOT NULL,
  spare        INTEGER NOT NULL CHECK (spare IN (0, 1)),
  row          INTEGER,                     -- the row that it serves
  errors       INTEGER NOT NULL DEFAULT 0,  -- in the spare itself, whichever row it served
  acknowledged INTEGER NOT NULL DEFAULT 0,  -- errors, when last acknowledged
  PRIMARY KEY (device, slice, bank, subbank, spare)
) STRICT, WITHOUT ROWID;

-- Each use of `l3dpf forget`. Nothing prunes it.
CREATE TABLE audit (
  id      INTEGER PRIMARY KEY,
  device  INTEGER NOT NULL REFERENCES devices,
  time    INTEGER NOT NULL,
  user    TEXT    NOT NULL,
  slice   INTEGER,                      -- the place is null throughout for a whole device
  bank    INTEGER,
  subbank INTEGER,
  row     INTEGER,
  errors  INTEGER NOT NULL              -- how many were dropped
) STRICT;
