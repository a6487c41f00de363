// The ways to print a stream of events.
import type { Device } from '../history/devices.js';
import type { Event } from '../history/event.js';
import type { DeviceEvent } from '../history/queries/events.js';
import { nameDevices } from './query.js';

export interface EventView {
  /** `first` marks the first page. No page is empty. */
  page(events: readonly DeviceEvent[], first: boolean): string;
  /** What follows the last page, or stands for no events at all. */
  end(empty: boolean): string;
}

/** With several devices, each line names its own. */
export function textView(devices: readonly Device[]): EventView {
  const width = Math.max('device'.length, ...devices.map(({ name }) => name.length));
  const line = (device: string, id: string, time: string, place: readonly string[], ...rest: string[]): string => {
    const numbers = place.map((number, column) => number.padStart([5, 4, 8, 4][column]));
    const whose = devices.length > 1 ? [device.padEnd(width)] : [];
    return `${[id.padStart(8), time.padEnd(24), ...whose, ...numbers, rest[0].padEnd(9), rest[1]].join('  ')}\n`;
  };
  const heading = line('device', 'event', 'time', ['slice', 'bank', 'sub-bank', 'row'], 'found by', 'outcome');
  const describe = (event: DeviceEvent): string => {
    const { device, id, time, slice, bank, subbank, row, foundBy } = event;
    const place = [slice, bank, subbank, row].map(String);
    return line(device, String(id), time ?? 'undated', place, foundBy, outcomeOf(event));
  };
  return {
    page: (events, first) => (first ? heading : '') + events.map(describe).join(''),
    end: (empty) => (empty ? `No events match on ${nameDevices(devices)}.\n` : ''),
  };
}

export const JSON_VIEW: EventView = {
  page: (events, first) => `${first ? '[' : ','}${JSON.stringify(events).slice(1, -1)}`,
  end: (empty) => (empty ? '[]\n' : ']\n'),
};

/** For following, where an array would never close. */
export const JSON_LINES_VIEW: EventView = {
  page: (events) => `${events.map((event) => JSON.stringify(event)).join('\n')}\n`,
  end: () => '',
};

function outcomeOf({ action, spare, displaced, onSpare, reset, acknowledged }: Event): string {
  const outcomes = {
    remapped: `given spare ${spare}${displaced === null ? '' : ` in place of row ${displaced}`}`,
    kept: `keeps spare ${spare}`,
    'no-spare': 'no spare',
  };
  const parts = [onSpare && 'error in the spare', outcomes[action], reset && `${reset} reset`];
  return [...parts, acknowledged && 'acknowledged'].filter(Boolean).join(', ');
}
