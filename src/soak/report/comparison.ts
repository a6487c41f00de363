// The report's tables that set a driver beside the baseline.
import { grouped } from '../../text/numbers.js';
import { clusteredWilson, type Interval } from '../interval.js';
import type { Result } from '../result.js';
import { allJobs, type Moments, type Tally, wrongJobs } from '../tally.js';
import { describeDriver, percent } from '../wording.js';
import { bar } from './charts.js';
import { type Content, html, type Markup, table } from './markup.js';

interface Harm {
  readonly jobs: number;
  readonly share: number;
  readonly interval: Interval | null;
}

/** A column for each result, and a row for each name. */
export function sideBySide<Key extends string>(
  results: readonly Result[],
  heading: string,
  names: Readonly<Record<Key, string>>,
  cell: (tally: Tally, key: Key) => Content,
): Markup {
  const colour = ({ campaign }: Result): string => (campaign.driver === 'none' ? 'baseline' : 'ours');
  return table(
    [
      heading,
      ...results.map((result) => html`<span class="${colour(result)}">${describeDriver(result.campaign)}</span>`),
    ],
    (Object.keys(names) as Key[]).map((key) => [
      names[key],
      ...results.map((result) => html`<div class="${colour(result)}">${cell(result.tally, key)}</div>`),
    ]),
  );
}

export function shareCell(some: number, all: number): Markup {
  const share = all === 0 ? 0 : some / all;
  return html`${grouped(some)} (${percent(share)})${bar(share)}`;
}

/** All four bars share one scale. */
export function harmTable(results: readonly Result[]): Markup {
  const harms = results.flatMap(({ tally }) => [harmOf(tally, 'wrong'), harmOf(tally, 'lost')]);
  const most = Math.max(...harms.map(({ share, interval }) => interval?.high ?? share)) || 1;
  const names = { wrong: 'Corrupted: accepted with wrong output', lost: 'Lost: given up by the driver' };
  return sideBySide(results, 'Jobs', names, (tally, key) => {
    const { jobs, share, interval } = harmOf(tally, key);
    const whisker = interval && { low: interval.low / most, high: interval.high / most };
    const range = interval
      ? `95% interval ${percent(interval.low)} to ${percent(interval.high)}`
      : 'one device gives no interval';
    return html`<b>${percent(share)}</b>, ${grouped(jobs)} of ${grouped(allJobs(tally))}${bar(share / most, whisker)}<small>${range}</small>`;
  });
}

function harmOf(tally: Tally, kind: 'wrong' | 'lost'): Harm {
  const [jobs, all] = [kind === 'wrong' ? wrongJobs(tally) : tally.jobs.lost, allJobs(tally)];
  const moments: Moments = tally.moments[kind];
  return { jobs, share: all === 0 ? 0 : jobs / all, interval: clusteredWilson(jobs, all, tally.devices.all, moments) };
}
