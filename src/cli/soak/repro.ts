// What `soak --repro` and `soak replay` do once their arguments are read.
import type { Command } from 'commander';
import { driverFlag, shellWord } from '../../soak/campaign.js';
import { RULES } from '../../soak/checkers/rules.js';
import { type Case, type Failure, runCase, sizeOf } from '../../soak/repro/case.js';
import { readCase } from '../../soak/repro/read.js';
import { shrink } from '../../soak/repro/shrink.js';
import { Story } from '../../soak/repro/story.js';
import { caseText } from '../../soak/repro/write.js';
import { describeDriver } from '../../soak/wording.js';
import { EXIT, present, print, remark, wantsJson } from '../output.js';
import { writeOutput } from '../output-file.js';
import { showProgress } from '../progress.js';
import { interruptibly } from '../signals.js';
import { chooseDriver, driverTimeoutOf, refuseMissingProgram } from './driver.js';
import type { DriverOptions } from './flags.js';
import { describeSize, type Repro, violationInFull } from './view.js';

const LONGEST_SHRINKING_MS = 300_000;

/** Shrinks the first failure, or a later one of its kind that comes down further. `foundBy` is a command. Undefined when there is nothing to write. */
export async function writeRepro(
  file: string,
  failures: readonly Failure[],
  foundBy: string,
  options: DriverOptions,
): Promise<Repro | undefined> {
  if (failures.length === 0) return undefined;
  const settings = { timeoutMs: driverTimeoutOf(options) };
  const progress = showProgress('smaller cases tried');
  const shrunk = await interruptibly(async (interruption) => {
    // Not AbortSignal.timeout: inside AbortSignal.any, Node 20 collects it as garbage before it fires.
    const deadline = performance.now() + LONGEST_SHRINKING_MS;
    const stopped = (): boolean => interruption.aborted || performance.now() >= deadline;
    const found = await shrink(failures, { settings, stopped, onTrial: () => progress.advance(1) }).finally(
      progress.stop,
    );
    if (stopped()) remark('the search for a smaller case was cut short');
    return found;
  });
  if (!shrunk) {
    remark(
      `${file} was not written, for ${failures[0].violation.rule} was not broken again: the driver is not deterministic`,
    );
    return undefined;
  }
  const { subject: smallest, violation } = shrunk;
  const heading = [
    `This case breaks ${violation.rule}: ${RULES[violation.rule]}.`,
    `Detail: ${violation.detail}`,
    `Found by: ${foundBy}`,
    `Run it with: ${replayCommand(file)} --trace`,
  ];
  writeOutput(
    file,
    caseText(
      smallest,
      heading.map((line) => line.replace(/[\p{Cc}\u2028\u2029]/gu, '?')),
    ),
  );
  return { file, rule: violation.rule, ...sizeOf(smallest) };
}

export async function replay(
  file: string,
  options: DriverOptions & { trace?: boolean },
  command: Command,
): Promise<void> {
  const chosen = (options.driver ?? options.driverCommand) === undefined ? null : chooseDriver(options);
  const subject: Case = { ...(await readCase(file)), ...(chosen && { driverCommand: undefined, ...chosen }) };
  const { driver, driverCommand } = subject;
  if (!chosen && driverCommand) remark(`running the driver that the file names: ${driverCommand}`);
  const trace: string[] = [];
  const story = new Story((line) => options.trace && (wantsJson(command) ? trace.push(line) : print([line])));
  const findings = runCase(subject, { timeoutMs: driverTimeoutOf(options), echo: true }, story.listener);
  story.end();
  refuseMissingProgram(findings);
  const reproduce = replayCommand(file, chosen ? subject : undefined);
  const violations = findings.violations.map((violation) => ({ ...violation, reproduce }));
  if (violations.length > 0) process.exitCode = EXIT.failed;
  const size = sizeOf(subject);
  const answer = { file, driver, driverCommand, ...size, violations, tally: findings.tally };
  present(command, { ...answer, trace: options.trace ? trace : undefined }, () => [
    ...(options.trace ? [''] : []),
    `Driver ${describeDriver(subject)}: ${describeSize(size)}`,
    ...violations.flatMap((violation) =>
      violationInFull(options.trace ? { ...violation, accesses: [] } : violation, story.part),
    ),
    verdictOf(subject, violations[0]?.rule),
  ]);
}

function replayCommand(file: string, choice?: Case): string {
  return `l3dpf soak replay ${shellWord(file)}${choice ? ` ${driverFlag(choice)}` : ''}`;
}

function verdictOf({ rule }: Case, broken: string | undefined): string {
  if (!broken) return 'Passed: no rule was broken';
  return `Failed: it broke ${broken}${rule && rule !== broken ? `, though the file was written for ${rule}` : ''}`;
}
