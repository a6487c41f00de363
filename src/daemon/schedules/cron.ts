// What cron expressions mean, by crontab(5) and cron(8). node-cron reads the fields and says which days match. Its own
// timer is not used: after a step of the clock it walks through every run that it missed, which stalls the thread.
import { createTask, type ParsedFields, parse } from 'node-cron';
import { InputError, messageOf, quote } from '../../text/refusal.js';

const SECOND_MS = 1000;
const DAY_MS = 86_400_000;
/** Dates and weekdays line up again within this many days, even across a century that has no leap day. */
const CALENDAR_DAYS = 40 * 366;
/** cron(8) takes a larger change of the clock for a correction, and neither makes up a run nor holds one back. */
export const CLOCK_CHANGE_MS = 3 * 3_600_000;

interface Expression {
  /** For the time of day and the month. */
  readonly fields: ParsedFields;
  /** A day must match one of these. */
  readonly alternatives: readonly string[];
}

export function parseCron(text: string): string {
  try {
    nextRun(text);
    return text;
  } catch (error) {
    const cause = messageOf(error);
    throw new InputError(`${quote(text)} is no cron expression (${cause}): use five fields, as in "30 3 * * *"`);
  }
}

/** Such a job runs once when the clocks change. One with `*` for its hour or minute follows the new time. */
export function hasFixedTime(cron: string): boolean {
  const fields = fieldsOf(cron);
  return !/^@hourly$/i.test(fields[0]) && !fields.slice(-5, -3).some((field) => field.startsWith('*'));
}

/** The expression's first moment after `now`. Both are milliseconds since 1970. */
export function nextRun(cron: string, now = Date.now()): number {
  const expression = expressionOf(cron);
  const fixed = hasFixedTime(cron);
  let [from, offset] = [now, offsetAt(now)];
  for (;;) {
    const due = firstMatch(expression, from + offset) - offset;
    const horizon = Math.min(due, from + DAY_MS);
    const shift = offsetAt(horizon) - offset;
    if (shift !== 0) {
      const change = firstChange(from, horizon);
      if (fixed && due < change + shift) return change;
      [from, offset] = [change - 1, offset + shift];
    } else if (horizon < due) {
      from = Math.max(horizon, due - DAY_MS);
      offset = offsetAt(from);
    } else if (fixed && isRepeated(due)) from = due;
    else return due;
  }
}

function fieldsOf(cron: string): string[] {
  return cron.trim().split(/\s+/);
}

/** When neither day field starts with `*`, a day needs to match only one of them. node-cron would ask for both. */
function expressionOf(cron: string): Expression {
  // The library writes out a range before it checks it, so a long number would exhaust memory.
  if (/\d{3}|.{200}/s.test(cron)) throw new Error('it is too long');
  const words = fieldsOf(cron);
  const [day, month, weekday] = words.slice(-3);
  const time = words.slice(0, -3).join(' ');
  const either = words.length >= 5 && !/^[*?]/.test(day) && !/^[*?]/.test(weekday);
  // The second has no month, for "0 0 31 2 mon" is sound although February has no 31st.
  const alternatives = either ? [`${time} * ${month} ${weekday}`, `${time} ${day} * *`] : [words.join(' ')];
  const [fields] = alternatives.map((text) => parse(text));
  return { fields, alternatives };
}

/** On a clock that never changes, written as UTC. */
function firstMatch({ fields, alternatives }: Expression, after: number): number {
  const tasks = alternatives.map((text) => createTask(text, () => {}, { timezone: 'UTC' }));
  try {
    const today = Math.floor(after / DAY_MS);
    for (let day = today; day < today + CALENDAR_DAYS; day++) {
      const moment = new Date(day * DAY_MS + firstTimeOfDay(fields, after - day * DAY_MS));
      const inMonth = fields.month.includes(moment.getUTCMonth() + 1);
      if (inMonth && tasks.some((task) => task.match(moment))) return moment.getTime();
    }
    throw new Error('no day matches all of its fields');
  } finally {
    for (const task of tasks) task.destroy();
  }
}

/** In milliseconds since midnight; NaN if the day has none left. */
function firstTimeOfDay({ hour, minute, second }: ParsedFields, after: number): number {
  const ascending = (values: number[]): number[] => [...values].sort((a, b) => a - b);
  const [minutes, seconds] = [ascending(minute), ascending(second)];
  for (const h of ascending(hour)) {
    for (const m of minutes) {
      const start = (h * 60 + m) * 60;
      const s = seconds.find((each) => (start + each) * SECOND_MS > after);
      if (s !== undefined) return (start + s) * SECOND_MS;
    }
  }
  return Number.NaN;
}

/** How far the local clock is ahead of UTC. */
function offsetAt(moment: number): number {
  return -new Date(moment).getTimezoneOffset() * 60 * SECOND_MS;
}

/** The first moment after `from` that has the offset of `to`. */
function firstChange(from: number, to: number): number {
  if (to - from <= 1) return to;
  const middle = Math.floor((from + to) / 2);
  return offsetAt(middle) === offsetAt(to) ? firstChange(from, middle) : firstChange(middle, to);
}

/** The local clock has shown this time before, and has been put back since. */
function isRepeated(moment: number): boolean {
  const setBack = offsetAt(moment - CLOCK_CHANGE_MS) - offsetAt(moment);
  return setBack > 0 && offsetAt(moment - setBack) !== offsetAt(moment);
}
