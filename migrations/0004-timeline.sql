-- What was done about the errors, and what that did to the health.

-- One line for each change, in the order of (time, id). Nothing prunes it.
CREATE TABLE timeline (
  id        INTEGER PRIMARY KEY,
  device    INTEGER NOT NULL REFERENCES devices,
  time      INTEGER,                    -- null when caused by an imported error that has no wall-clock time
  kind      TEXT    NOT NULL,           -- see src/history/timeline/lines.ts
  slice     INTEGER,                    -- each part of the place is null where it does not apply
  bank      INTEGER,
  subbank   INTEGER,
  row       INTEGER,
  spare     INTEGER,
  displaced INTEGER,                    -- spare-given: the row that gave the spare up, which has no line of its own
  user      TEXT,                       -- ack and forget: who, and how many errors
  errors    INTEGER,
  health    TEXT,                       -- health: ok, repaired, failing or unknown, and the causes as a JSON array
  causes    TEXT
) STRICT;

CREATE INDEX timeline_by_time ON timeline (device, time);
CREATE INDEX timeline_by_spare ON timeline (device, slice, bank, subbank, spare, time);
-- An exhausted sub-bank hands its spares round without end. This finds the other kinds among those moves.
CREATE INDEX timeline_by_kind ON timeline (device, kind, time) WHERE kind != 'spare-given';

ALTER TABLE row_counts ADD COLUMN first_time INTEGER;                       -- of its first dated error; null if unknown
ALTER TABLE row_counts ADD COLUMN spare_errors INTEGER NOT NULL DEFAULT 0;  -- of count, those in a spare that served it

ALTER TABLE spares ADD COLUMN retired INTEGER NOT NULL DEFAULT 0;

ALTER TABLE devices ADD COLUMN policy TEXT NOT NULL DEFAULT 'top-two';        -- of its last driver: retiring, or other
ALTER TABLE devices ADD COLUMN jobs_lost INTEGER NOT NULL DEFAULT 0;          -- given up, in the device's life
ALTER TABLE devices ADD COLUMN jobs_lost_lately INTEGER NOT NULL DEFAULT 0;   -- of those, since jobs last went well
ALTER TABLE devices ADD COLUMN jobs_acknowledged INTEGER NOT NULL DEFAULT 0;  -- jobs_lost, when last acknowledged

-- A pruned error has only its day, so the start of that day stands in for its time.
UPDATE row_counts AS c SET first_time = (
  SELECT min(time) FROM (
    SELECT min(time) AS time FROM events
    WHERE (device, slice, bank, subbank, row) = (c.device, c.slice, c.bank, c.subbank, c.row)
    UNION ALL
    SELECT unixepoch(min(day)) * 1000 FROM pruned_counts
    WHERE (device, slice, bank, subbank, row) = (c.device, c.slice, c.bank, c.subbank, c.row) AND day != 'undated'));

UPDATE row_counts AS c SET spare_errors = (
  SELECT total(on_spare) FROM events
  WHERE (device, slice, bank, subbank, row) = (c.device, c.slice, c.bank, c.subbank, c.row))
WHERE count > 1 AND (device, slice, bank, subbank) IN (SELECT device, slice, bank, subbank FROM spares WHERE errors > 0);

-- Pruned errors do not say where they were. Those that a sub-bank's spares have and its events lack go to the row
-- with the most pruned errors among those seen failing in a spare, less the one error that got it the spare.
UPDATE row_counts AS c SET spare_errors = spare_errors + min(pruned - 1, m.missing)
FROM (
  SELECT device, slice, bank, subbank, row, max(pruned * (spare_errors > 0)) AS most, (
    SELECT sum(errors) FROM spares WHERE (device, slice, bank, subbank) = (r.device, r.slice, r.bank, r.subbank)
  ) - sum(spare_errors) AS missing
  FROM row_counts AS r GROUP BY device, slice, bank, subbank) AS m
WHERE (c.device, c.slice, c.bank, c.subbank, c.row) = (m.device, m.slice, m.bank, m.subbank, m.row)
  AND m.most > 0 AND m.missing > 0;

-- Only retiring, or forgetting the last row that wanted it, left a spare empty after it had failed twice.
UPDATE spares AS s SET retired = 1 WHERE row IS NULL AND errors >= 2 AND (
  NOT EXISTS (SELECT 1 FROM audit WHERE (device, slice, bank, subbank) = (s.device, s.slice, s.bank, s.subbank))
  OR (SELECT count(*) FROM row_counts WHERE (device, slice, bank, subbank) = (s.device, s.slice, s.bank, s.subbank))
    > (SELECT count(row) FROM spares WHERE (device, slice, bank, subbank) = (s.device, s.slice, s.bank, s.subbank)));
UPDATE devices SET policy = 'retiring' WHERE id IN (SELECT device FROM spares WHERE retired);
