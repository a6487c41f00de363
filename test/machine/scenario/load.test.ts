import { expect, test } from 'vitest';
import { loadScenario } from '../../../src/machine/scenario/load.js';
import { temporaryFile } from '../../support/command.js';

const steps = (...items) => `steps:\n${items.map((item) => `- ${item}\n`).join('')}`;
const inject = (bank, subbank, row) => `inject:\n    bank: ${bank}\n    subbank: ${subbank}\n    row: ${row}`;

test.each([
  [steps(inject(4, 0, 0)), '3: bank 4 is out of range: use 0 to 3'],
  [`${steps(inject(2, 0, 0))}sku: gt1`, '3: bank 2 is out of range on GT1: use 0 to 1'],
  [steps(inject(0, 8, 0)), '4: subbank 8 is out of range: use 0 to 7'],
  [steps(inject(0, 0, 2048)), '5: row 2048 is out of range: use 0 to 2047'],
  [steps('provoke: { bank: 0, subbank: 0, row: 2048 }'), '2: row 2048 is out of range'],
  [steps('expect:\n    rows:\n    - { bank: 4, subbank: 0, row: 0, count: 0 }'), '4: bank 4 is out of range'],
  [steps(inject(0, 0, -1)), '5: steps[0].inject.row: -1 is too small: use at least 0'],
  [steps(`${inject(0, 0, 0)}\n    bit: 65`), '6: steps[0].inject.bit: 65 is too large: use at most 64'],
  [
    steps(inject(0, 0, 0).replace('subbank', 'sub-bank')),
    '4: steps[0].inject: unknown key "sub-bank": use bank, subbank, row, kind',
  ],
  [
    steps('expect:\n    registers:\n      GTIIR: 0\n      L3B4REG0: 0'),
    '5: steps[0].expect.registers.L3B4REG0: unknown register "L3B4REG0"',
  ],
  [steps('write: { register: 4, value: 0 }'), '2: steps[0].write.register: unknown register "4"'],
  [
    steps('expect: { registers: { GTIIR: 0x100000000 } }'),
    '2: steps[0].expect.registers.GTIIR: 4294967296 is too large',
  ],
  [steps('rc6', 'patroll'), '3: steps[1]: unknown key "patroll": use inject, provoke, patrol'],
  [steps('__proto__'), '2: steps[0]: found "__proto__"'],
  [steps('inject'), '2: steps[0].inject: found nothing: use keys and values'],
  [steps('patrol: false'), '2: steps[0].patrol: this step takes no value'],
  [steps('reset: full\n  expect: { errors: 0 }'), '2: steps[0]: a step does one thing, and this has reset and expect'],
  [steps('{}'), '2: steps[0]: a step does one thing, and this has none'],
  [steps('expect: {}'), '2: steps[0].expect: it is empty: use detected, errors'],
  [steps('expect: { jobs: {} }'), '2: steps[0].expect.jobs: it is empty'],
  [steps('expect: { registers: {} }'), '2: steps[0].expect.registers: it is empty'],
  [steps('expect: { violations: [rude] }'), '2: steps[0].expect.violations[0]: found "rude": use dop-gated-access'],
  [steps('advance: 5'), '2: steps[0].advance: use a number with its unit'],
  [steps('advance: soon'), '2: steps[0].advance: "soon" is no span of time'],
  [steps('advance: 2y'), '2: steps[0].advance: "2y" is too long: use at most 1y'],
  ['', '1: steps: it is missing: use a list'],
  ['title: A\nstep: [rc6]', '2: unknown key "step": use version, title, sku'],
  [`version: 2\n${steps('rc6')}`, '1: version: this l3dpf reads only version 1'],
  [steps(...Array(1001).fill('rc6')), '1: steps: a list of 1001 is too long: use at most 1000'],
  [steps(...Array(17).fill('patrol')), '18: this passes the limit of 16 patrols'],
  [steps(...Array(17).fill('restart')), '18: this passes the limit of 16 restarts and kills'],
  [steps('run: { jobs: 1000, lines: 1 }', 'submit'), '3: this passes the limit of 1,000 jobs'],
  [steps('run: { jobs: 64 }', 'run: { lines: 1 }'), '3: this passes the limit of 262,144 lines of work'],
  [`${steps('run: { jobs: 3 }')}timed: true`, '2: this passes the limit of 8,192 lines of timed work'],
])('bad file %# is refused with its line', async (content, message) => {
  const file = temporaryFile('a.yaml', content);
  const refusal = { name: 'InputError', message: expect.stringContaining(`${file}:${message}`) };
  await expect(loadScenario(file)).rejects.toMatchObject(refusal);
});

test('prose reaches the terminal as one line with no control characters', async () => {
  const { value } = await loadScenario(temporaryFile('a.yaml', `title: "a\\e[2J\\nb\\x9b"\n${steps('rc6')}`));
  expect(value.title).toBe('a [2J b');
});
