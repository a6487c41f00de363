// Generates docs/registers.md. After a change to the table: npx vitest run test/spec/register-page.test.ts --update
import { expect, test } from 'vitest';
import { hex32, isOnlyStored, type Register, STORED_BECAUSE } from '../../src/spec/field.js';
import { REMAP_REGISTERS } from '../../src/spec/l3-registers.js';
import { decodeRegister, REGISTERS } from '../../src/spec/registers.js';

const FIDELITY = { modelled: 'modelled', timed: 'timed only' };
const REASONS = Object.entries(STORED_BECAUSE).map(([name, reason]) => `| stored: ${name} | ${reason} |`);

const OPENING = `# Registers

Every register of the simulated GPU, generated from the table in \`src/spec/\` that also drives its behaviour.
[The hardware model](hardware.md) says how they work together. An offset with no register reads as zero and ignores
writes, and so do the bits that a register's table leaves out, unless it says otherwise.

| Access | Rule |
| --- | --- |
| ro | Only the hardware changes it. |
| rw | It holds what was written. |
| w1c | The hardware sets it, and writing 1 clears it. |
| w1s | Writing 1 sets it, and the hardware clears it when done. |

| Fidelity | Meaning |
| --- | --- |
| modelled | The field acts on the simulated GPU, or reports its state. |
| timed only | It is modelled in the timed front end, and only stored elsewhere. |
${REASONS.join('\n')}

A stored field has its default and its access rule, and no effect.
`;

function table(headings: string[], rows: (string | number)[][]) {
  return [headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |\n`).join('');
}

const offsetOf = ({ offset }: Register) => `0x${offset.toString(16).toUpperCase()}`;

/** The 32 remap registers share one entry. */
function entryFor(register: Register) {
  if (register !== REMAP_REGISTERS[0]) return { ...register, where: offsetOf(register) };
  const where = `${offsetOf(register)} + 4 × (8x + y)`;
  return { ...register, name: 'L3BxREGy', summary: 'Remaps of bank x sub-bank y', where };
}

function section(entry: ReturnType<typeof entryFor>) {
  const fields = Object.values(entry.fields);
  const keepsOtherBits = (entry.masks.rw & ~fields.reduce((used, { mask }) => used | mask, 0)) !== 0;
  const rows = decodeRegister(entry, entry.initial).fields.map(({ name, bits, value, meaning }) => {
    const field = entry.fields[name];
    const fidelity = isOnlyStored(field) ? `stored: ${field.fidelity}` : FIDELITY[field.fidelity];
    return [bits, name, field.access, value, fidelity, meaning];
  });
  return [
    `## ${entry.name}\n`,
    `${entry.summary}, at ${entry.where}.${keepsOtherBits ? ' Its other bits are stored.' : ''}\n`,
    table(['Bits', 'Field', 'Access', 'Default', 'Fidelity', 'Meaning'], rows),
  ];
}

test('docs/registers.md is what the register table says', async () => {
  const entries = REGISTERS.filter((register) => REMAP_REGISTERS.indexOf(register) <= 0).map(entryFor);
  const overview = entries.map(({ name, where, initial, domain, summary }) => [
    `[${name}](#${name.toLowerCase()})`,
    where,
    hex32(initial),
    domain === 'power' ? 'power cycle' : 'any reset',
    summary,
  ]);
  const page = [
    OPENING,
    '## Overview\n',
    table(['Register', 'Offset', 'Default', 'Restored by', 'Purpose'], overview),
    ...entries.flatMap(section),
  ];
  await expect(page.join('\n')).toMatchFileSnapshot('../../docs/registers.md');
});
