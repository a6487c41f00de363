// No command replaces more data with less, and none that only reads changes a file. Seeded stories run against the built
// command, and after each step every error of a plain list is there once, or the product has said that it is gone.
// FUZZ_RUNS sets how many stories there are, and FUZZ_SEED which.
import fc from 'fast-check';
import { test } from 'vitest';
import { Model } from './model.js';
import { Site } from './site.js';
import { CAN_FILL_DISK, checkRule, MISHAP_NAMES, STEPS } from './steps.js';

function step(name: keyof typeof STEPS, ...parameters: unknown[]): fc.AsyncCommand<Model, Site> {
  return {
    check: () => true,
    async run(model, site) {
      await STEPS[name](model, site, ...parameters);
      checkRule(model, site);
    },
    toString: () => JSON.stringify([name, ...parameters]),
  };
}

async function tell(steps: Iterable<fc.AsyncCommand<Model, Site>>) {
  const site = new Site();
  try {
    await fc.asyncModelRun(() => ({ model: new Model(), real: site }), [step('errors', [1, 2]), ...steps]);
  } finally {
    await site.stop('SIGKILL');
  }
}

const oneOf = fc.constantFrom;
const rows = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 4 });
const [backup, signal] = [oneOf('a', 'a', 'b'), oneOf('SIGTERM', 'SIGKILL')];
const disk = CAN_FILL_DISK ? oneOf({}, {}, {}, {}, {}, { full: true }) : fc.constant({});
const share = fc.noBias(fc.nat(9999)).map((part) => part / 10_000);
const query = oneOf('status', 'rows', 'check', 'history --csv', 'import - --dry-run');
const cause = oneOf('lock', ...(CAN_FILL_DISK ? ['full'] : []));

/** How often each step comes, and what it is given. */
const CHOICES: [keyof typeof STEPS, number, ...fc.Arbitrary<unknown>[]][] = [
  ['errors', 4, rows],
  ['stop', 1, signal],
  ['outage', 2, cause, rows, oneOf('mended', 'SIGTERM', 'SIGKILL')],
  ['backup', 5, backup, disk],
  ['restore', 4, backup, fc.boolean(), disk],
  ['salvage', 1],
  ['importLog', 2, fc.nat(2)],
  ['forget', 2, oneOf('sim-gt2', 'sim-gt2', 'imported'), oneOf(1, 2, 'all')],
  ['acknowledge', 2],
  ['schedules', 2],
  ['read', 2, query],
  ['olderFormat', 1, query],
  ['lose', 2, oneOf('remove', 'empty')],
  ['damage', 2, oneOf('flip', 'flip', 'flip in the log', 'cut'), share, fc.nat(7)],
  ['copyOver', 1, backup, signal],
  ['mishap', 2, oneOf(...MISHAP_NAMES), rows],
];

test('whatever happens, each error is there once or is said to be gone', async () => {
  const commands = CHOICES.flatMap(([name, weight, ...parameters]) =>
    Array(weight).fill(fc.tuple(...parameters).map((values) => step(name, ...values))),
  );
  await fc.assert(fc.asyncProperty(fc.commands(commands, { maxCommands: 30, size: 'max' }), tell), {
    seed: Number(process.env.FUZZ_SEED ?? 1),
    numRuns: Number(process.env.FUZZ_RUNS ?? 2),
    unbiased: true,
    // A story takes seconds, so shrinking it would take minutes.
    endOnFailure: true,
  });
});

// biome-ignore format: one story a line
test.each([
  [
    'the usual backup outlives a loss, before and after it is acknowledged',
    [['backup', 'a'], ['lose', 'remove'], ['errors', [1, 3]], ['backup', 'a'], ['acknowledge'], ['backup', 'a']],
  ],
  [
    'the errors since a loss are kept on request, though pruned and of the same day',
    [['backup', 'a'], ['lose', 'empty'], ['errors', [1, 1, 1]], ['schedules'], ['restore', 'a', true]],
  ],
  [
    'a log that was imported after the backup stays imported',
    [['backup', 'a'], ['importLog', 0], ['restore', 'a', true], ['importLog', 0], ['restore', 'a', false], ['importLog', 0]],
  ],
  [
    'errors in the backlog file are stored once after a restore',
    [['backup', 'a'], ['errors', [3]], ['outage', 'lock', [3, 4], 'SIGKILL'], ['restore', 'a', true], ['acknowledge']],
  ],
  [
    'a log that is removed after a loss costs no new error',
    [['schedules'], ['lose', 'remove'], ['mishap', 'remove the log', [2, 1, 3]]],
  ],
])('%s', (_, steps) => tell(steps.map((words) => step(...words))));
