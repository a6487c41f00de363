// A study's result in words and tables, for the terminal, and as one page with its survival curves.
import { grouped, plural } from '../../text/numbers.js';
import { spanFor, YEAR_MS } from '../campaign.js';
import { survivalChart } from '../report/charts.js';
import { document, html, section, table } from '../report/markup.js';
import { describeSpan } from '../wording.js';
import type { PolicyResult } from './fleet.js';
import type { StudyResult } from './result.js';
import { commandForStudy } from './study.js';

/** A longer life shows only some of its years. */
const MAX_YEARS_SHOWN = 10;

export const CAVEAT =
  'Every rate is an assumption: these results compare policies, and predict nothing about real chips.';
export const SURVIVAL = 'Devices whose resets would stop if no new fault came, with 95% intervals';

export function describeStudy({ study, shard, devices, faults, partial }: StudyResult): string {
  const { durationMs, patrolMs, profileName, seed } = study;
  const settings = [
    `profile ${profileName}`,
    `seed ${seed}`,
    patrolMs === null ? 'no patrol' : `a patrol every ${spanFor(patrolMs)}`,
    ...(shard.count > 1 ? [`shard ${shard.index}/${shard.count}`] : []),
  ];
  const fleet = `${plural(devices, 'device')} met ${plural(faults, 'fault')} in ${describeSpan(durationMs)}`;
  return `${partial ? 'Interrupted. So far, ' : ''}${fleet} (${settings.join(', ')}).`;
}

/** Both tables have a label and then a cell for each policy. */
export function survivalRows({ policies }: StudyResult, maxRows = MAX_YEARS_SHOWN): string[][] {
  const { length } = policies[0].survival;
  const step = Math.max(Math.ceil(length / maxRows), 1);
  const digits = (share: number): string => (100 * share).toFixed(1);
  return policies[0].survival.flatMap(({ years }, index) => {
    if ((index + 1) % step !== 0 && index + 1 < length) return [];
    const cells = policies.map(({ survival: { [index]: point } }) => {
      return `${digits(point.share)}% (${digits(point.low)}-${digits(point.high)})`;
    });
    return [[Number.isInteger(years) ? plural(years, 'year') : describeSpan(years * YEAR_MS), ...cells]];
  });
}

export function costRows({ policies }: StudyResult): string[][] {
  const costs: Record<string, keyof Omit<PolicyResult, 'policy' | 'survival'>> = {
    errors: 'errors',
    resets: 'resets',
    jobs: 'jobs',
    'jobs lost': 'jobsLost',
    'jobs corrupt': 'jobsCorrupt',
  };
  return Object.entries(costs).map(([name, key]) => [name, ...policies.map((policy) => grouped(policy[key]))]);
}

export function studyPage(result: StudyResult): string {
  const { study, policyNames, shard, policies, version } = result;
  const curves = policies.map(({ policy, survival }) => ({ name: policy, points: survival }));
  return document(`l3dpf simulate: ${policyNames.join(', ')}`, [
    html`<h1>The life of a fleet</h1>\n<p>${describeStudy(result)}</p>\n<p class="verdict">${CAVEAT}</p>\n`,
    section(
      'Survival',
      `${SURVIVAL}. Every policy met the same faults.`,
      survivalChart(curves, study.durationMs),
      table(['After', ...policyNames], survivalRows(result, Number.POSITIVE_INFINITY)),
    ),
    section(
      'The cost on the way',
      'Totals over all devices. Only the jobs that run as faults arrive are simulated.',
      table(['In all', ...policyNames], costRows(result)),
    ),
    section(
      'To run it again',
      `With l3dpf ${version}:`,
      html`<pre>${commandForStudy(study, policyNames, shard)}</pre>`,
    ),
  ]);
}
