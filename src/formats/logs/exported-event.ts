// The records of `l3dpf history --csv` or `--json`, perhaps after a spreadsheet has saved them again.
import { HIGHEST_DWORD } from '../../spec/field.js';
import { SKUS, SPARES } from '../../spec/geometry.js';
import { checkRange, InputError, quote } from '../../text/refusal.js';
import { checkAnyGpu, type LoggedError, type Source, UNNAMED_SPARE } from './logged-error.js';
import { timestampsOfExport } from './timestamps.js';
import { parseIsoTime } from './wall-time.js';

export const PLACE = ['bank', 'subbank', 'row'] as const;
const NEEDED = ['time', ...PLACE] as const;
export const FIELDS = [...NEEDED, 'id', 'slice', 'onspare', 'raw', 'action', 'spare', 'device', 'backend'] as const;

const NOTHING = /^(|null|none|n\/?a|nan|\\n)$/i;
/** Our own form, on a day that every month has. Most of the others are rare enough to be read slowly. */
const PLAIN_TIME = /^2\d{3}-\d\d-(?:[01]\d|2[0-8])T(?:[01]\d|2[0-3]):\d\d:\d\d\.\d{3}Z$/;

/** "Sub-bank" and "on_spare" name the same fields as "subbank" and "onSpare". */
export function fieldName(heading: string): string {
  return heading.toLowerCase().replace(/[^a-z\d]/g, '');
}

/** Refuses records that lack a field that we need. `names` are by `fieldName`. */
export function checkFields(names: readonly string[], form: 'CSV' | 'JSON'): void {
  const missing = NEEDED.filter((name) => !names.includes(name));
  if (missing.length === 0) return;
  if (form === 'JSON' && !PLACE.some((name) => names.includes(name))) {
    throw new InputError(
      'the JSON is not from journalctl, dmesg or `l3dpf history`: if it holds a log, take the text out with `jq -r`',
    );
  }
  const lack = form === 'CSV' ? `the CSV has no "${missing[0]}" column` : `the record has no "${missing[0]}"`;
  throw new InputError(`${lack}: it needs ${NEEDED.join(', ')}, as in the output of \`l3dpf history\``);
}

/** Reads records that all have the same fields. */
export class ExportedEvents {
  private readonly at: Record<(typeof FIELDS)[number], number>;
  private last: { device: unknown; backend: unknown; source: Source } | undefined;

  /** `names` are by `fieldName`. */
  constructor(
    names: readonly string[],
    private readonly form: 'CSV' | 'JSON',
  ) {
    checkFields(names, form);
    this.at = Object.fromEntries(FIELDS.map((name) => [name, names.lastIndexOf(name)])) as typeof this.at;
  }

  read(values: readonly unknown[], line: number): LoggedError {
    const { at } = this;
    const spare = numberIn('spare', values[at.spare]) ?? 0;
    const [time, width] = timeIn(values[at.time]);
    const error = {
      slice: numberIn('slice', values[at.slice]) ?? 0,
      bank: requiredNumberIn('bank', values[at.bank]),
      subbank: requiredNumberIn('subbank', values[at.subbank]),
      row: requiredNumberIn('row', values[at.row]),
      line,
      time,
      source: this.sourceOf(values[at.device], values[at.backend]),
      timestamps: timestampsOfExport(time, numberIn('id', values[at.id]), width),
      raw: numberIn('raw', values[at.raw]),
      failedSpare: flagIn('onspare', values[at.onspare]) ? failedOf(spare, values[at.action]) : null,
    };
    checkAnyGpu(error);
    checkRange('spare', spare, SPARES - 1);
    checkRange('raw', error.raw ?? 0, HIGHEST_DWORD);
    return error;
  }

  private sourceOf(device: unknown, backend: unknown): Source {
    if (!this.last || device !== this.last.device || backend !== this.last.backend) {
      const [tag, kind] = [textIn('device', device) ?? '', textIn('backend', backend)?.toLowerCase()];
      const simulated = kind ? kind === 'sim' : SKUS.some((sku) => tag === `sim-${sku}`);
      const source: Source = { reporter: 'export', form: this.form, tag, host: null, machine: null, simulated };
      this.last = { device, backend, source };
    }
    return this.last.source;
  }
}

/** An event names the row's spare afterwards. A row that was remapped after an error in its spare has left that one. */
function failedOf(spare: number, action: unknown): number {
  const outcome = textIn('action', action);
  if (outcome === 'no-spare') return UNNAMED_SPARE;
  return outcome === 'remapped' ? 1 - spare : spare;
}

function textIn(name: string, value: unknown): string | null {
  if (value === '' || value === null || value === undefined) return null;
  if (typeof value === 'object') throw new InputError(`${name} is a list or an object: use a plain value`);
  const text = String(value).trim();
  return NOTHING.test(text) ? null : text;
}

function numberIn(name: string, value: unknown): number | null {
  if (typeof value === 'string' && isDigits(value)) return Number(value);
  const text = textIn(name, value);
  if (text === null) return null;
  // A column with gaps comes back from a spreadsheet as 1.0 or 1,00. Three zeros could be a thousand.
  const match = /^(-?\d{1,15}|0x[\da-f]{1,12})(?:[.,]00?)?$/i.exec(text);
  if (!match) throw new InputError(`${name} is ${quote(text)}: use a whole number with no separators`);
  return Number(match[1]);
}

function isDigits(text: string): boolean {
  for (let index = 0; index < text.length; index++) if (text[index] < '0' || text[index] > '9') return false;
  return text.length > 0 && text.length <= 15;
}

function requiredNumberIn(name: string, value: unknown): number {
  const number = numberIn(name, value);
  if (number === null) throw new InputError(`${name} is empty: use a whole number`);
  return number;
}

function flagIn(name: string, value: unknown): boolean {
  const text = value === 'false' ? null : textIn(name, value);
  if (text === null || /^(false|no|0)$/i.test(text)) return false;
  if (/^(true|yes|1)$/i.test(text)) return true;
  throw new InputError(`${name} is ${quote(text)}: use true or false`);
}

/** In milliseconds, and the unit of its last digit in microseconds. */
function timeIn(value: unknown): [time: number | null, width?: number] {
  const text = textIn('time', value);
  if (text === null) return [null];
  const plain = PLAIN_TIME.test(text) && Date.parse(text);
  if (plain) return [plain];
  const { time = null, width = 0 } = parseIsoTime(text) ?? {};
  if (time === null) {
    throw new InputError(`time is ${quote(text)}: use the form 2026-03-01T09:30:00Z, or leave it empty`);
  }
  return [Math.floor(time / 1000), Math.max(width, 1000)];
}
