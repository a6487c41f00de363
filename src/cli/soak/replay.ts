// What `soak replay` does once its arguments are read: one case in full, or many as a regression suite.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { DRIVER_TIMEOUT_MS, type DriverChoice, driverFlag, shellWord } from '../../soak/campaign.js';
import type { Violation } from '../../soak/findings.js';
import { failureOf, junitXml, type TestCase } from '../../soak/report/junit.js';
import { isBaseline } from '../../soak/report/rules-checked.js';
import { type Case, runCase, type Size, sizeOf } from '../../soak/repro/case.js';
import { readCase } from '../../soak/repro/read.js';
import { Story } from '../../soak/repro/story.js';
import { TraceEvents } from '../../soak/repro/trace-events.js';
import type { Tally } from '../../soak/tally.js';
import type { Listener } from '../../soak/trace.js';
import { describeBaseline, describeDriver, describeSize, PASSED } from '../../soak/wording.js';
import { grouped, plural } from '../../text/numbers.js';
import { InputError } from '../../text/refusal.js';
import { EXIT, present, print, remark, wantsJson } from '../output.js';
import { checkOutputs, writeOutput } from '../output-file.js';
import { chooseDriver, driverTimeoutOf, refuseMissingProgram } from './driver.js';
import type { DriverTestOptions } from './flags.js';
import { adviceLines, sanitizerLines, violationInFull } from './view.js';

/** `driver` and `driverTimeout` are there only if the user gave them. */
export interface ReplayOptions extends Partial<DriverTestOptions> {
  readonly trace?: boolean;
  readonly traceOut?: string;
}

/** What `--json` gives for a case. */
interface Replayed extends Size, Pick<DriverChoice, 'driver' | 'driverCommand'> {
  readonly file: string;
  readonly violations: readonly (Violation & { readonly reproduce: string })[];
  readonly tally: Tally;
  readonly sanitizerReport?: readonly string[];
  readonly trace?: readonly string[];
}

export async function replay(paths: string[], options: ReplayOptions, command: Command): Promise<void> {
  const began = performance.now();
  const files = [...new Set(paths.flatMap(caseFilesAt))];
  const isSuite = paths.length > 1 || files[0] !== paths[0];
  if (options.traceOut !== undefined && files.length > 1) {
    throw new InputError(`--trace-out takes one case, and there are ${files.length}: name one file`);
  }
  checkOutputs({ 'trace-out': options.traceOut, junit: options.junit }, files);
  const subjects: Case[] = [];
  for (const file of files) subjects.push(withDriverFrom(options, await readCase(file)));
  for (const named of new Set(givesDriver(options) ? [] : subjects.map(({ driverCommand }) => driverCommand))) {
    if (named) remark(`running the driver that the file names: ${named}`);
  }
  const results: Replayed[] = [];
  const say = (lines: readonly string[]): void => print(wantsJson(command) ? [] : lines);
  for (const [index, file] of files.entries()) {
    if (isSuite && options.trace) say([`${file}:`]);
    const { result, lines } = replayCase(file, subjects[index], options, wantsJson(command));
    results.push(result);
    if (result.violations.length > 0) process.exitCode = EXIT.failed;
    const verdict = verdictOf(subjects[index], result);
    const size = `Driver ${describeDriver(result)}: ${describeSize(result)}`;
    say(isSuite ? [`${file}: ${verdict}`, ...lines.map((line) => line && `  ${line}`)] : [size, ...lines, verdict]);
    if (options.failFast && result.violations.length > 0) break;
  }
  if (options.junit !== undefined) {
    const cases = files.map((file, index) => testCaseOf(file, results[index]));
    const properties = { driver: [...new Set(subjects.map(describeDriver))].join(', ') };
    const seconds = (performance.now() - began) / 1000;
    writeOutput(options.junit, junitXml({ name: 'l3dpf.replay', seconds, properties, cases }));
  }
  const passed = results.every(({ violations }) => violations.length === 0);
  present(command, isSuite ? { passed, cases: results } : results[0], () =>
    isSuite ? ['', suiteVerdict(results, files.length)] : [],
  );
}

/** A path that is no folder is left for the reader to refuse. */
function caseFilesAt(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  const files = readdirSync(path, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(ya?ml|json)$/i.test(name) && !/(^|\/)\./.test(name))
    .toSorted(new Intl.Collator('en', { numeric: true }).compare);
  if (files.length === 0) throw new InputError(`${path} holds no case: there is no .yaml, .yml or .json file in it`);
  return files.map((name) => join(path, name));
}

function givesDriver({ driver, driverCommand }: ReplayOptions): boolean {
  return (driver ?? driverCommand) !== undefined;
}

/** The command line overrides the file. */
function withDriverFrom(options: ReplayOptions, saved: Case): Case {
  const { driverTimeout } = options;
  const choice = givesDriver(options) && { driverCommand: undefined, ...chooseDriver(options) };
  const driverTimeoutMs = driverTimeout === undefined ? saved.driverTimeoutMs : driverTimeoutOf({ driverTimeout });
  return { ...saved, ...choice, driverTimeoutMs };
}

function replayCase(
  file: string,
  subject: Case,
  options: ReplayOptions,
  json: boolean,
): { result: Replayed; lines: string[] } {
  const { driver, driverCommand, driverTimeoutMs = DRIVER_TIMEOUT_MS } = subject;
  const trace: string[] = [];
  const story = new Story((line) => options.trace && (json ? trace.push(line) : print([line])));
  const events = options.traceOut === undefined ? undefined : new TraceEvents(file);
  const listener: Listener = (step, nowNs) => {
    story.listener(step, nowNs);
    events?.listener(step, nowNs);
  };
  const findings = runCase(subject, { timeoutMs: driverTimeoutMs, echo: true }, listener);
  story.end();
  if (options.trace && !json) print(['']);
  refuseMissingProgram(findings);
  if (events) writeOutput(options.traceOut as string, events.text());
  const overridden = givesDriver(options) || options.driverTimeout !== undefined;
  const reproduce = `l3dpf soak replay ${shellWord(file)}${overridden ? ` ${driverFlag(subject)}` : ''}`;
  const { tally, sanitizerReport } = findings;
  const violations = findings.violations.map((violation) => ({ ...violation, reproduce }));
  // The driver's standard error has been shown as it came, and the trace has its accesses.
  const inFull = violations.flatMap((one) =>
    violationInFull({ ...one, stderr: undefined, accesses: options.trace ? [] : one.accesses }, story.part),
  );
  return {
    result: {
      ...{ file, driver, driverCommand, ...sizeOf(subject), violations, tally, sanitizerReport },
      trace: options.trace ? trace : undefined,
    },
    lines: [...adviceLines(tally.advice, 'case'), ...sanitizerLines(sanitizerReport), ...inFull],
  };
}

function verdictOf(subject: Case, { violations, tally }: Replayed): string {
  const { rule } = subject;
  const broken = violations[0]?.rule;
  if (!broken) return isBaseline(subject) ? describeBaseline(tally) : PASSED;
  return `Failed: it broke ${broken}${rule && rule !== broken ? `, though the file was written for ${rule}` : ''}`;
}

function suiteVerdict(results: readonly Replayed[], all: number): string {
  const failed = results.filter(({ violations }) => violations.length > 0).length;
  const notRun = results.length < all ? `, and ${grouped(all - results.length)} more did not run` : '';
  if (failed > 0) return `Failed: ${grouped(failed)} of ${plural(results.length, 'case')} broke a rule${notRun}`;
  const judged = results.filter((result) => !isBaseline(result)).length;
  return judged > 0 ? `${PASSED} in ${plural(judged, 'case')}` : 'Baseline: no case was judged';
}

function testCaseOf(name: string, result: Replayed | undefined): TestCase {
  if (!result) return { name, problem: { kind: 'skipped', message: 'an earlier case failed' } };
  if (result.violations.length > 0) return { name, problem: failureOf(result.violations) };
  return isBaseline(result)
    ? { name, problem: { kind: 'skipped', message: describeBaseline(result.tally) } }
    : { name };
}
