// What `verify` does once its arguments are read.
import { availableParallelism } from 'node:os';
import type { Command } from 'commander';
import { DRIVERS } from '../../soak/drivers/drivers.js';
import { withPool } from '../../soak/pool.js';
import { junitXml } from '../../soak/report/junit.js';
import type { SavedCase } from '../../soak/repro/case.js';
import { commandFor, reportOf } from '../../soak/verify/report.js';
import { ALL_SITUATIONS, caseFor, type Plan } from '../../soak/verify/trial.js';
import { type Bound, type Verification, verify } from '../../soak/verify/verify.js';
import { checkChoice, InputError } from '../../text/refusal.js';
import { EXIT, present } from '../output.js';
import { checkOutputs, writeOutput } from '../output-file.js';
import { showProgress } from '../progress.js';
import { interruptibly } from '../signals.js';
import { chooseDriver, driverTimeoutOf, refuseMissingProgram } from './driver.js';
import type { DriverTestOptions } from './flags.js';
import { writeRepro } from './repro.js';
import { suiteOf, verifyLines } from './verify-view.js';

/** The cases are small to begin with, and only those of the largest edges need longer. */
const FAST_SHRINKING_MS = 4000;
const ROUNDS = ['plain cases', 'cases with one disturbance', 'cases with two disturbances'];

export interface VerifyOptions extends DriverTestOptions {
  readonly depth: number;
  readonly situation?: string[];
}

export async function runVerify(options: VerifyOptions, command: Command): Promise<void> {
  const began = performance.now();
  const driver = chooseDriver(options);
  if (driver.driver !== 'outside' && DRIVERS[driver.driver].baseline) {
    throw new InputError(
      `the driver ${driver.driver} ignores parity on purpose, and gets no verdict: use it with soak`,
    );
  }
  const names = ALL_SITUATIONS.map(({ name }) => name);
  const situations = options.situation?.map((name) => checkChoice('situation', name, names)) ?? names;
  const bound = { depth: options.depth, situations };
  const plan = { driver, driverTimeoutMs: driverTimeoutOf(options), failFast: options.failFast ?? false };
  checkOutputs({ repro: options.repro, junit: options.junit }, []);

  const verification = await run(plan, bound, options.jobs ?? availableParallelism());
  const report = reportOf(verification, driver, bound);
  refuseMissingProgram(report);
  if (!report.passed) process.exitCode = EXIT.failed;
  let repro: SavedCase | undefined;
  // The files come first, because printing to a closed pipe ends the process. The report is printed even if they fail.
  try {
    if (options.junit !== undefined) {
      writeOutput(options.junit, junitXml(suiteOf(report, (performance.now() - began) / 1000)));
    }
    if (options.repro !== undefined && verification.end !== 'interrupted') {
      const failures = verification.failures
        .slice(0, 1)
        .map(({ trial, violation }) => ({ subject: caseFor(trial, driver), violation }));
      const limitMs = plan.failFast ? FAST_SHRINKING_MS : undefined;
      repro = await writeRepro(options.repro, failures, commandFor(driver, bound.depth), options, limitMs);
    }
  } finally {
    present(command, { ...report, repro }, () => verifyLines(report, repro));
  }
}

async function run(plan: Plan, bound: Bound, threads: number): Promise<Verification> {
  let bar: ReturnType<typeof showProgress> | undefined;
  const roundBegins = (depth: number, cases: number): void => {
    bar?.stop();
    bar = showProgress(ROUNDS[depth], cases);
  };
  const advance = (cases: number): void => bar?.advance(cases);
  try {
    return await interruptibly((signal) =>
      withPool(threads, (pool) => verify(pool, plan, bound, { signal, roundBegins, advance })),
    );
  } finally {
    bar?.stop();
  }
}
