// The ways to print a stream of events.
import type { Device } from '../history/devices.js';
import type { Event } from '../history/event.js';

export interface EventView {
  /** `first` marks the first page. No page is empty. */
  page(events: readonly Event[], first: boolean): string;
  /** What follows the last page, or stands for no events at all. */
  end(empty: boolean): string;
}

export function textView(device: Device): EventView {
  const line = (id: string, time: string, place: readonly string[], foundBy: string, outcome: string): string => {
    const numbers = place.map((number, column) => number.padStart([5, 4, 8, 4][column]));
    return `${[id.padStart(8), time.padEnd(24), ...numbers, foundBy.padEnd(9), outcome].join('  ')}\n`;
  };
  const heading = line('event', 'time', ['slice', 'bank', 'sub-bank', 'row'], 'found by', 'outcome');
  const describe = (event: Event): string => {
    const { id, time, slice, bank, subbank, row, foundBy } = event;
    return line(String(id), time ?? 'undated', [slice, bank, subbank, row].map(String), foundBy, outcomeOf(event));
  };
  return {
    page: (events, first) => (first ? heading : '') + events.map(describe).join(''),
    end: (empty) => (empty ? `No events match on ${device.name}.\n` : ''),
  };
}

export function jsonView(device: Device): EventView {
  return {
    page: (events, first) => `${first ? '[' : ','}${JSON.stringify(labelled(events, device)).slice(1, -1)}`,
    end: (empty) => (empty ? '[]\n' : ']\n'),
  };
}

/** For following, where an array would never close. */
export function jsonLinesView(device: Device): EventView {
  const lines = (events: readonly Event[]): string[] => labelled(events, device).map((event) => JSON.stringify(event));
  return { page: (events) => `${lines(events).join('\n')}\n`, end: () => '' };
}

/** An export says whose errors these are, so that an import can keep simulated and real ones apart. */
function labelled(events: readonly Event[], { name, backend }: Device): object[] {
  return events.map((event) => ({ ...event, device: name, backend }));
}

function outcomeOf({ action, spare, displaced, onSpare, reset, acknowledged }: Event): string {
  const outcomes = {
    remapped: `given spare ${spare}${displaced === null ? '' : ` in place of row ${displaced}`}`,
    kept: `keeps spare ${spare}`,
    'no-spare': 'no spare',
  };
  const parts = [onSpare && 'error in the spare', outcomes[action], reset && `${reset} reset`];
  return [...parts, acknowledged && 'acknowledged'].filter(Boolean).join(', ');
}
