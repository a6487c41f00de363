-- Where one log ends and another starts within a burst, their reports look alike and may still be different errors.
-- 1 when every log that had this error started at it, 2 when every one ended at it, 3 for both, and otherwise null.
ALTER TABLE import_records ADD COLUMN edge INTEGER;
