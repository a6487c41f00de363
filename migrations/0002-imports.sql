-- What is known of errors from outside: which ones have been counted, and what was left on a real card.
-- None of it is pruned with the events, so an old log stays recognised.

-- Errors counted from files. A mark is the time of an error in its file's own terms.
CREATE TABLE imported_marks (
  device  INTEGER NOT NULL REFERENCES devices,
  slice   INTEGER NOT NULL,
  bank    INTEGER NOT NULL,
  subbank INTEGER NOT NULL,
  row     INTEGER NOT NULL,
  mark    TEXT    NOT NULL,
  count   INTEGER NOT NULL,
  PRIMARY KEY (device, mark, slice, bank, subbank, row)  -- mark first, so that a log is written in order
) STRICT, WITHOUT ROWID;

-- The first copy of each uevent counted, by the daemon or from a capture.
CREATE TABLE counted_uevents (
  device  INTEGER NOT NULL REFERENCES devices,
  slice   INTEGER NOT NULL,
  bank    INTEGER NOT NULL,
  subbank INTEGER NOT NULL,
  row     INTEGER NOT NULL,
  seqnum  INTEGER NOT NULL,
  uptime  REAL    NOT NULL,             -- seconds since boot
  sender  TEXT    NOT NULL,             -- KERNEL or UDEV
  heard   INTEGER,                      -- its place among those heard live, whose oldest are dropped; null from a file
  PRIMARY KEY (device, seqnum, slice, bank, subbank, row, uptime, sender)
) STRICT, WITHOUT ROWID;

CREATE INDEX uevents_heard ON counted_uevents (heard) WHERE heard IS NOT NULL;

-- l3_parity as the daemon last left it. Any other remap found there was set by hand.
CREATE TABLE card_remaps (
  device INTEGER NOT NULL REFERENCES devices,
  slice  INTEGER NOT NULL,
  blob   BLOB    NOT NULL,
  PRIMARY KEY (device, slice)
) STRICT, WITHOUT ROWID;
