-- How far each device's history has followed the daemon's backlog file, so that no line of it is applied twice.
ALTER TABLE devices ADD COLUMN backlog_run TEXT;
ALTER TABLE devices ADD COLUMN backlog_sequence INTEGER NOT NULL DEFAULT 0;

-- A line here says that this history was begun in a folder that had lost one. `l3dpf ack` removes it.
CREATE TABLE losses (
  time   INTEGER NOT NULL,
  reason TEXT    NOT NULL
) STRICT;

-- What files have said of each error that was counted from them, so that another report of it is recognised.
-- Times are in microseconds. An import reads a device's records once, so they need no index.
CREATE TABLE import_records (
  id        INTEGER PRIMARY KEY,
  device    INTEGER NOT NULL REFERENCES devices,
  place     INTEGER NOT NULL,  -- ((slice * 4 + bank) * 8 + subbank) * 2048 + row
  time      INTEGER,           -- since 1970, UTC
  clock     INTEGER,           -- since the start of a leap year, as the stamp was written
  width     INTEGER,           -- the error came within this long from then
  zoned     INTEGER,           -- 1 when the stamp named its zone
  timed_by  TEXT,              -- kernel, dmesg, listener, relay, journal, uevent or export
  uptime    INTEGER,           -- since boot
  uptime_by TEXT,
  boot      TEXT,              -- the journal's boot id
  seqnum    INTEGER,           -- of its uevent
  mark      TEXT               -- as in imported_marks, where no clock tells more
) STRICT;

-- The import records that were pruned: how many a row had on each clock, and between which readings.
CREATE TABLE pruned_import_records (
  device  INTEGER NOT NULL REFERENCES devices,
  place   INTEGER NOT NULL,
  axis    TEXT    NOT NULL,    -- time, clock, uptime or mark
  lowest  INTEGER NOT NULL,
  highest INTEGER NOT NULL,
  count   INTEGER NOT NULL,
  PRIMARY KEY (device, place, axis)
) STRICT, WITHOUT ROWID;
