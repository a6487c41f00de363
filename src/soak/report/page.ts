// One self-contained page, with no script, about a campaign and the same campaign without the feature.

import { endsOf } from '../../machine/faults/profile.js';
import { BANKS } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import { commandFor } from '../campaign.js';
import { RULES } from '../checkers/rules.js';
import type { Result } from '../result.js';
import { allJobs, type FURTHER_MISHAPS, type Tally } from '../tally.js';
import {
  describeRate,
  describeRun,
  describeSpan,
  describeVerdicts,
  JOB_NAMES,
  OUTCOME_NAMES,
  verdict,
} from '../wording.js';
import { heatMap, resetsChart } from './charts.js';
import { harmTable, shareCell, sideBySide } from './comparison.js';
import { type Content, html, type Markup, table } from './markup.js';
import { SAVINGS_HEADINGS, type Savings, savingsRows } from './savings.js';
import { STYLE } from './style.js';

type Mishap = keyof Tally['mishaps'] | (typeof FURTHER_MISHAPS)[number];

const MISHAP_NAMES: Readonly<Record<Mishap, string>> = {
  lateInterrupts: 'Errors whose interrupt was late',
  restoredErrors: 'Errors brought back by an old context',
  spareErrors: 'Errors in a spare',
  slowResets: 'Slow resets',
  failedResets: 'Resets that never finished',
  rc6: 'Sleeps in RC6',
  powerCycles: 'Power cycles',
  driverDeaths: 'Deaths of the driver',
  powerLosses: 'Sudden losses of power',
  idleErrors: 'Errors latched while the GPU was idle',
  stalls: 'Stalls of the driver',
  storageOutages: 'Times that the history refused writes',
};

export function reportPage(result: Result, baseline?: Result, savings?: Savings): string {
  const results = baseline ? [result, baseline] : [result];
  const passed = !result.partial && result.violations.length === 0;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>l3dpf soak: ${result.campaign.driver}, seed ${String(result.campaign.seed)}</title>
<style>${STYLE}</style>
</head>
<body><main>
<h1>L3 parity soak</h1>
<p>${describeRun(result)}.</p>
<p class="verdict ${passed ? 'good' : 'bad'}">${verdict(result)}</p>
${[violations(result), benefit(results), retiring(savings), outcomes(results), resets(result), rows(result), spares(result), verdicts(result), setting(result)]}
</main></body>
</html>
`.text;
}

function section(title: string, lead: Content, ...content: Content[]): Markup {
  return html`<section><h2>${title}</h2>\n<p>${lead}</p>\n${content}</section>\n`;
}

function violations({ violations: list, tally }: Result): Content {
  if (list.length === 0) return null;
  const items = list.map(
    ({ rule, detail, device, atMs, accesses, reproduce }) => html`
<h3>Device ${device}, at ${describeSpan(atMs)}: <code class="bad">${rule}</code></h3>
<p>The rule is broken if ${RULES[rule]}.<br><code>${detail}</code></p>
<details><summary>Last register accesses</summary><pre>${accesses.join('\n')}</pre></details>
<pre>${reproduce}</pre>`,
  );
  const shown = list.length < tally.devices.violating ? ` The first ${list.length} devices are shown.` : '';
  return section('Violations', `A device does no more work after its first violation.${shown}`, items);
}

function benefit(results: readonly Result[]): Markup {
  const broke = results.some(({ violations }) => violations.length > 0);
  const stopped = broke ? ' Devices that broke a rule ran fewer jobs.' : '';
  return section(
    results.length > 1 ? 'What the feature buys' : 'Harm to jobs',
    results.length > 1
      ? html`The same faults and the same jobs, with this driver and with <code>none</code>, which ignores parity.${stopped}`
      : 'There is no baseline beside this run.',
    harmTable(results),
    html`<p class="note">Jobs on one device share its defects, so each interval is Wilson's score interval on the
effective sample size, with devices as clusters. Where no job was harmed, each device counts as one trial.
The shares are of the jobs that ran as faults arrived: they compare drivers, and are no failure rates for the field.</p>`,
    sideBySide(results, 'Every job', JOB_NAMES, (tally, key) => shareCell(tally.jobs[key], allJobs(tally))),
  );
}

function retiring(savings?: Savings): Content {
  if (!savings) return null;
  return section(
    'What retiring spares saves',
    'The same faults and the same jobs, with a driver that leaves a row on a failing spare and one that moves it.',
    table(['Over all devices', ...SAVINGS_HEADINGS], savingsRows(savings)),
  );
}

function outcomes(results: readonly Result[]): Markup {
  return section(
    'Outcomes',
    'Each fault has one outcome, decided by the first thing to befall it. Parity detects a fault whether or not a driver listens.',
    sideBySide(results, 'Faults', OUTCOME_NAMES, (tally, key) => shareCell(tally.outcomes[key], tally.faults)),
  );
}

function resets({ tally, campaign }: Result): Markup {
  const period = describeSpan(campaign.durationMs / tally.resetsByPeriod.length);
  return section(
    'Resets over time',
    `${plural(tally.resets, 'reset')} over all devices, those that the host asked for included. A column is ${period}.`,
    resetsChart(tally.resetsByPeriod, campaign.durationMs),
  );
}

function rows({ tally }: Result): Markup {
  return section(
    'Errors by row',
    `${plural(tally.errors, 'latched error')} over all devices. A line is a sub-bank, and a cell is the 32 rows of one way.
Errors gather in the rows that jobs use.`,
    heatMap(tally.errorsByWay, tally.devices.gt1 === tally.devices.all ? BANKS.gt1 : BANKS.gt2),
  );
}

function spares(result: Result): Markup {
  const { spareUse, subbanksBeyondRepair } = result.tally;
  const subbanks = spareUse.reduce((sum, count) => sum + count);
  const names = { 0: 'no spare in use', 1: 'one spare in use', 2: 'both spares in use' };
  const beyondRepair = ` ${plural(subbanksBeyondRepair, 'sub-bank')} went on causing resets after the faults had stopped.`;
  return section(
    'Spare use',
    `The remap registers at the end of each device's life.${subbanksBeyondRepair > 0 ? beyondRepair : ''}`,
    sideBySide([result], 'Sub-banks', names, (_, used) => shareCell(spareUse[Number(used)], subbanks)),
  );
}

function verdicts(result: Result): Content {
  const rates = describeVerdicts(result).map((line) => html`<p>${line}.</p>`);
  if (rates.length === 0) return null;
  return section(
    'Verdicts',
    "Each sub-bank's health after its last fault, against the defects that were planted.",
    rates,
  );
}

function setting(result: Result): Markup {
  const { campaign, tally, partial } = result;
  const range = ([low, high]: readonly number[]): string => (low === high ? String(low) : `${low} to ${high}`);
  const profile = Object.entries(campaign.profile).map(([key, value]) => [key, range(endsOf(value))]);
  const counts = [
    ...Object.entries(tally.kinds).map(([kind, count]) => [`Faults: ${kind}`, grouped(count)]),
    ['GT1 devices', grouped(tally.devices.gt1)],
    ['Devices with the timed front end', grouped(tally.devices.timed)],
    ...Object.entries(tally.mishaps).map(([key, count]) => [MISHAP_NAMES[key as Mishap], grouped(count ?? 0)]),
  ];
  return section(
    'The campaign',
    `This is a simulation, and every rate in it is an assumption.${partial ? '' : ` Upsets came at ${describeRate(result)}.`}`,
    table(['What happened', 'How many'], counts),
    html`<details><summary>Profile ${campaign.profileName}</summary>${table(['Key', 'Value'], profile)}</details>
<pre>${commandFor(campaign, result.shard)}</pre>
<p class="note">l3dpf ${result.version}, digest <code>${result.digest}</code></p>`,
  );
}
