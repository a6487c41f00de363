// One self-contained page, with no script, about a campaign and the same campaign without the feature.

import { ADVICE, type AdviceRule } from '../../gpu/checks/rules.js';
import { endsOf } from '../../machine/faults/profile.js';
import { BANKS } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import { commandFor, shellWord } from '../campaign.js';
import { RULES, type Rule } from '../checkers/rules.js';
import type { SavedCase } from '../repro/case.js';
import type { Result } from '../result.js';
import { allJobs, type FURTHER_MISHAPS, type Tally } from '../tally.js';
import {
  describeDriver,
  describeFaults,
  describeRun,
  describeSavedCase,
  describeSpan,
  describeSubbanks,
  JOB_NAMES,
  OUTCOME_NAMES,
  verdict,
} from '../wording.js';
import { heatMap, resetsChart } from './charts.js';
import { harmTable, shareCell, sideBySide } from './comparison.js';
import { type Content, document, html, type Markup, section, table } from './markup.js';
import { isBaseline } from './rules-checked.js';
import { SAVINGS_HEADINGS, type Savings, savingsRows } from './savings.js';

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

export function reportPage(result: Result, baseline?: Result, savings?: Savings, saved?: SavedCase): string {
  const results = baseline ? [result, baseline] : [result];
  const sound = !result.partial && result.violations.length === 0;
  const colour = !sound ? 'bad' : isBaseline(result.campaign) ? 'plain' : 'good';
  return document(`l3dpf soak: ${describeDriver(result.campaign)}, seed ${result.campaign.seed}`, [
    html`<h1>L3 parity soak</h1>
<p>${describeRun(result)}.<br>${describeFaults(result)}</p>
<p class="verdict ${colour}">${verdict(result)}</p>\n`,
    violations(result, saved),
    sanitizer(result),
    advice(result),
    rules(result),
    benefit(results),
    retiring(savings),
    outcomes(results),
    resets(result),
    rows(result),
    spares(result),
    subbanks(result),
    setting(result),
  ]);
}

function violations({ violations: list, tally }: Result, saved?: SavedCase): Content {
  if (list.length === 0) return null;
  const items = list.map(
    ({ rule, detail, device, atMs, accesses, stderr, reproduce }) => html`
<h3>Device ${device}, at ${describeSpan(atMs)}: <code class="bad">${rule}</code></h3>
<p>The rule is broken if ${RULES[rule]}.<br><code>${detail}</code></p>
<details><summary>Last register accesses</summary><pre>${accesses.join('\n')}</pre></details>
${stderr ? html`<details><summary>The driver's standard error</summary><pre>${stderr.join('\n')}</pre></details>` : null}
<pre>${reproduce}</pre>`,
  );
  const shown = list.length < tally.devices.violating ? ` The first ${list.length} devices are shown.` : '';
  const file = saved
    ? html`<h3>The saved case</h3>
<p>${describeSavedCase(saved)}</p>
<pre>l3dpf soak replay ${shellWord(saved.file)} --trace</pre>`
    : html`<p>No case was saved. Add <code>--repro FILE</code> to get a small one.</p>`;
  return section('Violations', `A device does no more work after its first violation.${shown}`, file, items);
}

function sanitizer({ sanitizerReport }: Result): Content {
  if (!sanitizerReport) return null;
  const lead = "The driver's sanitizer printed this report. It does not decide the verdict.";
  return section("A sanitizer's report", lead, html`<pre>${sanitizerReport.join('\n')}</pre>`);
}

function advice({ tally }: Result): Content {
  const given = (Object.keys(ADVICE) as AdviceRule[]).filter((name) => tally.advice?.[name]);
  if (given.length === 0) return null;
  const rows = given.map((name) => [html`<code>${name}</code>`, ADVICE[name], grouped(tally.advice?.[name] ?? 0)]);
  return section(
    'Advice',
    'These are legal but unwise, and do not fail the driver.',
    table(['Advice', 'What happened', 'Devices'], rows),
  );
}

function rules({ rules: checked, campaign, violations: list }: Result): Content {
  if (!checked) return null;
  const name = (rule: Rule): Markup =>
    list.some((one) => one.rule === rule)
      ? html`<code class="bad">${rule}</code> (broken)`
      : html`<code>${rule}</code>`;
  const rows = table(
    ['Rule', 'It is broken if'],
    checked.map((rule) => [name(rule), RULES[rule]]),
  );
  return section(
    'Rules checked',
    `Driver ${describeDriver(campaign)} was held to ${plural(checked.length, 'rule')}.`,
    html`<details${list.length > 0 ? html` open` : null}><summary>The rules</summary>${rows}</details>`,
  );
}

function benefit(results: readonly Result[]): Markup {
  const broke = results.some(({ violations }) => violations.length > 0);
  const stopped = broke ? ' Devices that broke a rule ran fewer jobs.' : '';
  return section(
    results.length > 1 ? 'With and without repair' : 'Harm to jobs',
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
    'Each fault has one outcome, decided by the first thing that happens to it. Parity detects a fault whether or not a driver listens.',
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
  const { spareUse } = result.tally;
  const all = spareUse.reduce((sum, count) => sum + count);
  const names = { 0: 'no spare in use', 1: 'one spare in use', 2: 'both spares in use' };
  return section(
    'Spare use',
    "The remap registers at the end of each device's life.",
    sideBySide([result], 'Sub-banks', names, (_, used) => shareCell(spareUse[Number(used)], all)),
  );
}

function subbanks(result: Result): Content {
  const rates = describeSubbanks(result.tally).map((line) => html`<p>${line}.</p>`);
  if (rates.length === 0) return null;
  return section('Sub-banks', 'How the sub-banks ended, judged by the defects that were planted.', rates);
}

function setting(result: Result): Markup {
  const { campaign, tally } = result;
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
    'This is a simulation, and every rate in it is an assumption.',
    table(['What happened', 'How many'], counts),
    html`<details><summary>Profile ${campaign.profileName}</summary>${table(['Key', 'Value'], profile)}</details>
<pre>${commandFor(campaign, result.shard)}</pre>
<p class="note">l3dpf ${result.version}, digest <code>${result.digest}</code></p>`,
  );
}
