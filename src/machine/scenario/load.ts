// Reads a scenario, and refuses before anything runs all that would be refused later.
import type { z } from 'zod';
import { type Document, readDocument } from '../../formats/document.js';
import { nameOfInput } from '../../formats/text.js';
import { BANKS, checkRowAddress, type RowAddress } from '../../spec/geometry.js';
import { grouped } from '../../text/numbers.js';
import { InputError, messageOf } from '../../text/refusal.js';
import { SCENARIO, type Step } from './format.js';

export interface Scenario extends Document<z.output<typeof SCENARIO>> {
  readonly file: string;
}

type Path = readonly PropertyKey[];

interface Budget {
  readonly what: string;
  readonly most: number;
  cost(step: Step): number;
}

/** These bound the run time. The driver tries a job 16 times, and each new driver starts that count again. */
function budgets(timed: boolean): Budget[] {
  const work = (step: Step): { jobs: number; lines: number } =>
    step.name === 'run' || step.name === 'submit' ? step.argument : { jobs: 0, lines: 0 };
  return [
    { what: 'jobs', most: 1000, cost: (step) => work(step).jobs },
    {
      what: `lines of ${timed ? 'timed ' : ''}work (jobs × lines)`,
      most: timed ? 8192 : 262_144,
      cost: (step) => work(step).jobs * work(step).lines,
    },
    { what: 'patrols', most: 16, cost: ({ name }) => Number(name === 'patrol') },
    { what: 'restarts and kills', most: 16, cost: ({ name }) => Number(name === 'restart' || name === 'kill') },
  ];
}

export async function loadScenario(path: string): Promise<Scenario> {
  const scenario = { ...(await readDocument(path, SCENARIO)), file: nameOfInput(path) };
  checkAddresses(scenario);
  checkBudgets(scenario);
  return scenario;
}

function checkAddresses(scenario: Scenario): void {
  const { steps, sku } = scenario.value;
  for (const [path, address] of steps.flatMap((step, index) => addressesIn(step, ['steps', index, step.name]))) {
    for (const key of ['bank', 'subbank', 'row'] as const) {
      try {
        checkRowAddress({ [key]: address[key] }, BANKS[sku]);
      } catch (error) {
        refuse(scenario, [...path, key], messageOf(error));
      }
    }
  }
}

function addressesIn({ name, argument }: Step, path: Path): [Path, RowAddress][] {
  if (name === 'inject' || name === 'provoke') return [[path, argument]];
  return name === 'expect' ? (argument.rows ?? []).map((row, index) => [[...path, 'rows', index], row]) : [];
}

function checkBudgets(scenario: Scenario): void {
  const { steps, timed } = scenario.value;
  for (const { what, most, cost } of budgets(timed)) {
    let spent = 0;
    for (const [index, step] of steps.entries()) {
      spent += cost(step);
      if (spent <= most) continue;
      refuse(
        scenario,
        ['steps', index],
        `this passes the limit of ${grouped(most)} ${what}: use fewer, or several files`,
      );
    }
  }
}

function refuse({ file, lineOf }: Scenario, path: Path, reason: string): never {
  throw new InputError(`${file}:${lineOf(path)}: ${reason}`);
}
