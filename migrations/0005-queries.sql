-- What keeps queries quick on millions of events.

-- It takes the place of the index by sub-bank, so a commit touches no more pages than before.
DROP INDEX events_by_subbank;
CREATE INDEX events_by_outcome ON events (device, slice, bank, subbank, on_spare, action, time);

-- Every error by day, row and outcome, pruned or not, but for those that the tally has yet to reach. One line for each
-- row and day would take seconds to add up, so a line lists many rows. A row may be listed again, and that adds up.
CREATE TABLE day_rows (
  device   INTEGER NOT NULL REFERENCES devices,
  day      TEXT    NOT NULL,            -- YYYY-MM-DD in UTC, or undated
  slice    INTEGER NOT NULL,
  on_spare INTEGER NOT NULL,
  outcome  TEXT    NOT NULL,            -- the events' action, or unknown for errors that came here with no event
  each_had INTEGER NOT NULL,            -- how many errors each listed row had
  part     INTEGER NOT NULL,            -- events.id / 16384, which keeps a line short enough to append to
  rows     BLOB    NOT NULL,            -- (bank * 8 + subbank) * 2048 + row for each, in two bytes, high byte first
  UNIQUE (device, day, slice, on_spare, outcome, each_had, part)
) STRICT;

-- The lines of day_rows for the events that the tally has yet to reach.
CREATE VIEW untallied_rows (device, day, slice, on_spare, outcome, each_had, part, rows) AS
SELECT device, day, slice, on_spare, action, errors, part, unhex(group_concat(printf('%04x', cell), '')) FROM (
  SELECT (bank * 8 + subbank) * 2048 + row AS cell, id / 16384 AS part,
    ifnull(date(time / 1000.0, 'unixepoch'), 'undated') AS day, device, slice, on_spare, action, count(*) AS errors
  FROM events NOT INDEXED WHERE id > (SELECT last_event FROM tally)
  GROUP BY cell, part, day, device, slice, on_spare, action)
GROUP BY part, day, device, slice, on_spare, action, errors;

CREATE TRIGGER tally_rows BEFORE UPDATE ON tally BEGIN
  INSERT INTO day_rows SELECT * FROM untallied_rows WHERE true
  ON CONFLICT DO UPDATE SET rows = CAST(rows || excluded.rows AS BLOB);
END;

INSERT INTO day_rows
SELECT device, day, slice, on_spare, outcome, errors, 0, unhex(group_concat(printf('%04x', cell), '')) FROM (
  SELECT (bank * 8 + subbank) * 2048 + row AS cell, ifnull(date(time / 1000.0, 'unixepoch'), 'undated') AS day,
    device, slice, on_spare, action AS outcome, count(*) AS errors
  FROM events NOT INDEXED WHERE id <= (SELECT last_event FROM tally)
  GROUP BY cell, day, device, slice, on_spare, action
  UNION ALL
  SELECT (bank * 8 + subbank) * 2048 + row, day, device, slice, 0, 'unknown', count FROM pruned_counts)
GROUP BY day, device, slice, on_spare, outcome, errors;
