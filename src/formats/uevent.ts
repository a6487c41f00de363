// What `udevadm monitor --property` prints: for each event a header, KEY=value lines and a blank line.
import type { Location } from '../spec/geometry.js';
import { InputError, quote } from '../text/refusal.js';

/** Tells one printing of an event from another. SEQNUM alone cannot, for it starts again at each boot. */
export interface Receipt {
  readonly seqnum: number;
  readonly sender: 'KERNEL' | 'UDEV';
  /** Seconds from boot to when udevadm received it. */
  readonly uptime: number;
}

export interface Uevent {
  /** Where it starts, and how many lines it has. */
  readonly line: number;
  readonly lines: number;
  readonly sender: Receipt['sender'];
  readonly uptime: number | null;
  readonly properties: ReadonlyMap<string, string>;
}

const HEADER = /^(KERNEL|UDEV) *\[ *(\d{1,12}\.\d{1,9})\]\s+\S+\s+(\S+)/;
const PROPERTY = /^([A-Z_.][\w.]*)=(.*)$/;
const WANTED = new Set(['DEVPATH', 'SEQNUM', 'L3_PARITY_ERROR', 'SLICE', 'BANK', 'SUBBANK', 'ROW']);

/** Two listeners hear the kernel within this many seconds of each other, and udev passes it on within that many. */
const LISTENER_SKEW = 0.05;
const UDEV_DELAY = 180;

/** Gathers lines into events. Lines of any other kind pass by. */
export class UeventParser {
  private open: (Uevent & { lines: number; properties: Map<string, string> }) | null = null;

  /** Gives the event that this line ends, if it ends one. */
  push(text: string, line: number): Uevent | null {
    if (text.trim() === '') return this.end();
    const trimmed = withoutNuls(text).trim();
    const header = HEADER.exec(trimmed);
    if (header) {
      const ended = this.end();
      const [, sender, uptime, path] = header;
      const properties = new Map([['DEVPATH', path]]);
      this.open = { line, lines: 1, sender: sender as Receipt['sender'], uptime: Number(uptime), properties };
      return ended;
    }
    const property = PROPERTY.exec(trimmed);
    if (!property) return null;
    const [, key, value] = property;
    // A capture that was filtered through grep has lost the lines between its events.
    const ended = key !== 'DEVPATH' && this.open?.properties.has(key) ? this.end() : null;
    this.open ??= { line, lines: 0, sender: 'KERNEL', uptime: null, properties: new Map() };
    this.open.lines++;
    if (WANTED.has(key)) this.open.properties.set(key, value);
    return ended;
  }

  /**
   * For where the input stops, perhaps in an `unfinished` line. SEQNUM follows the location, so an event from udevadm
   * that lacks it was cut short.
   */
  endIfWhole(unfinished = ''): Uevent | null {
    if (!this.open) return null;
    const [, key, value] = PROPERTY.exec(unfinished.includes('\0') ? '' : unfinished.trim()) ?? [];
    const properties = new Map(this.open.properties);
    if (value && !properties.has(key)) properties.set(key, value);
    const uevent = { ...this.open, properties };
    if (uevent.uptime !== null && !receiptOf(uevent)) return null;
    this.open = null;
    return uevent;
  }

  private end(): Uevent | null {
    const ended = this.open;
    this.open = null;
    return ended;
  }
}

/** After a crash, the first header follows NULs, and they follow whatever part of a line had reached the disk. */
function withoutNuls(text: string): string {
  const after = text.slice(text.lastIndexOf('\0') + 1);
  return after === text || HEADER.test(after) ? after : text.replaceAll('\0', '');
}

/** Where the parity error is, or null for any other kind of event. Early kernels name no slice. */
export function parityErrorIn({ properties }: Uevent): Location | null {
  if (properties.get('L3_PARITY_ERROR') !== '1') return null;
  const number = (key: string, fallback?: string): number => {
    const text = properties.get(key) ?? fallback;
    if (text === undefined) throw new InputError(`the parity event has no ${key}: complete it or remove it`);
    if (!/^-?\d+$/.test(text)) throw new InputError(`the parity event's ${key} is ${quote(text)}: use a whole number`);
    return Number(text);
  };
  return { slice: number('SLICE', '0'), row: number('ROW'), bank: number('BANK'), subbank: number('SUBBANK') };
}

export function receiptOf({ properties, sender, uptime }: Uevent): Receipt | null {
  const seqnum = properties.get('SEQNUM') ?? '';
  return /^\d{1,15}$/.test(seqnum) ? { seqnum: Number(seqnum), sender, uptime: uptime ?? 0 } : null;
}

/** Whether two reports of an error in the same row are copies of one event. */
export function sameUevent(a: Receipt, b: Receipt): boolean {
  if (a.seqnum !== b.seqnum) return false;
  const delay = a.sender === 'UDEV' ? a.uptime - b.uptime : b.uptime - a.uptime;
  return delay >= -LISTENER_SKEW && delay <= (a.sender === b.sender ? LISTENER_SKEW : UDEV_DELAY);
}
