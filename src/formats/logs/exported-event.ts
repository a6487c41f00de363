// One record of `l3dpf history --csv` or `--json`, perhaps after a spreadsheet has saved it again.

import { HIGHEST_DWORD } from '../../spec/field.js';
import { SPARES } from '../../spec/geometry.js';
import { checkRange, InputError, quote } from '../../text/refusal.js';
import { checkAnyGpu, type LoggedError } from './logged-error.js';
import { parseIsoTime } from './stamp.js';

/** Values by `fieldName`. */
export type Fields = ReadonlyMap<string, unknown>;

const NOTHING = /^(|null|none|n\/?a|nan|\\n)$/i;

/** "Sub-bank" and "on_spare" name the same fields as "subbank" and "onSpare". */
export function fieldName(heading: string): string {
  return heading.toLowerCase().replace(/[^a-z\d]/g, '');
}

export function exportedEvent(fields: Fields, line: number): LoggedError {
  const missing = ['time', 'bank', 'subbank', 'row'].find((name) => !fields.has(name));
  if (missing) throw new InputError(`the record has no "${missing}": use the output of \`l3dpf history\``);
  const location = {
    slice: numberIn(fields, 'slice') ?? 0,
    bank: requiredNumberIn(fields, 'bank'),
    subbank: requiredNumberIn(fields, 'subbank'),
    row: requiredNumberIn(fields, 'row'),
  };
  checkAnyGpu(location);
  const [time, spare, raw] = [timeIn(fields), numberIn(fields, 'spare') ?? 0, numberIn(fields, 'raw')];
  checkRange('spare', spare, SPARES - 1);
  checkRange('raw', raw ?? 0, HIGHEST_DWORD);
  const exported = {
    device: textIn(fields, 'device'),
    simulated: textIn(fields, 'backend')?.toLowerCase() === 'sim',
    raw,
    failedSpare: flagIn(fields, 'onspare') ? spare : null,
  };
  const { slice, bank, subbank, row } = location;
  return {
    slice,
    bank,
    subbank,
    row,
    line,
    time,
    mark: `event ${time ?? ''}`,
    serial: numberIn(fields, 'id'),
    exported,
  };
}

function textIn(fields: Fields, name: string): string | null {
  const value = fields.get(name) ?? '';
  if (typeof value === 'object') throw new InputError(`${name} is a list or an object: use a plain value`);
  const text = String(value).trim();
  return NOTHING.test(text) ? null : text;
}

function numberIn(fields: Fields, name: string): number | null {
  const text = textIn(fields, name);
  if (text === null) return null;
  // A column with gaps comes back from a spreadsheet as 1.0 or 1,00. Three zeros could be a thousand.
  const match = /^(-?\d{1,15}|0x[\da-f]{1,12})(?:[.,]00?)?$/i.exec(text);
  if (!match) throw new InputError(`${name} is ${quote(text)}: use a whole number with no separators`);
  return Number(match[1]);
}

function requiredNumberIn(fields: Fields, name: string): number {
  const value = numberIn(fields, name);
  if (value === null) throw new InputError(`${name} is empty: use a whole number`);
  return value;
}

function flagIn(fields: Fields, name: string): boolean {
  const text = textIn(fields, name) ?? 'false';
  if (/^(true|yes|1)$/i.test(text)) return true;
  if (/^(false|no|0)$/i.test(text)) return false;
  throw new InputError(`${name} is ${quote(text)}: use true or false`);
}

function timeIn(fields: Fields): number | null {
  const text = textIn(fields, 'time');
  if (text === null) return null;
  const time = parseIsoTime(text);
  if (time === null)
    throw new InputError(`time is ${quote(text)}: use the form 2026-03-01T09:30:00Z, or leave it empty`);
  return time;
}
