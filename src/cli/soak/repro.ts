// What `--repro` does once a rule has been broken.
import { shellWord } from '../../soak/campaign.js';
import { RULES } from '../../soak/checkers/rules.js';
import { type Failure, type SavedCase, sizeOf } from '../../soak/repro/case.js';
import { shrink } from '../../soak/repro/shrink.js';
import { caseText } from '../../soak/repro/write.js';
import { remark } from '../output.js';
import { writeOutput } from '../output-file.js';
import { showProgress } from '../progress.js';
import { interruptibly } from '../signals.js';
import { driverTimeoutOf } from './driver.js';
import type { DriverOptions } from './flags.js';

const MAX_SHRINKING_MS = 300_000;

/** Writes the first failure, shrunk. `foundBy` is the command that found it. Undefined if there is no failure. */
export async function writeRepro(
  file: string,
  failures: readonly Failure[],
  foundBy: string,
  options: DriverOptions,
  limitMs = MAX_SHRINKING_MS,
): Promise<SavedCase | undefined> {
  if (failures.length === 0) return undefined;
  const settings = { timeoutMs: driverTimeoutOf(options) };
  const progress = showProgress('smaller cases tried');
  const { subject, violation, flaky } = await interruptibly(async (interruption) => {
    // Not AbortSignal.timeout: inside AbortSignal.any, Node 20 collects it as garbage before it fires.
    const deadline = performance.now() + limitMs;
    const stopped = (): boolean => interruption.aborted || performance.now() >= deadline;
    const found = await shrink(failures, { settings, stopped, onTrial: () => progress.advance(1) }).finally(
      progress.stop,
    );
    if (stopped()) remark('the search for a smaller case was cut short');
    return found;
  });
  const heading = [
    `This case breaks ${violation.rule}: ${RULES[violation.rule]}.`,
    `Detail: ${violation.detail}`,
    ...(flaky ? ['The driver does not fail this way on every run, so the case was not made smaller.'] : []),
    `Found by: ${foundBy}`,
    `Run it with: l3dpf soak replay ${shellWord(file)} --trace`,
  ];
  const saved = { ...subject, driverTimeoutMs: settings.timeoutMs };
  writeOutput(
    file,
    caseText(
      saved,
      heading.map((line) => line.replace(/[\p{Cc}\u2028\u2029]/gu, '?')),
    ),
  );
  return { file, rule: violation.rule, ...sizeOf(subject), ...(flaky && { flaky }) };
}
