import { expect, test } from 'vitest';
import { decodeRegister, findRegister, REGISTERS } from '../../src/spec/registers.js';
import { InputError } from '../../src/text/refusal.js';

test('no two registers share a name or an offset', () => {
  expect(new Set(REGISTERS.map(({ name }) => name)).size).toBe(REGISTERS.length);
  expect(new Set(REGISTERS.map(({ offset }) => offset)).size).toBe(REGISTERS.length);
});

test.each(['L3B1REG2', 'l3b1reg2', '0xb098', '0XB098', '45208', 0xb098])('%s finds L3B1REG2', (asked) => {
  expect(findRegister(asked)).toMatchObject({ name: 'L3B1REG2', offset: 0xb098 });
});

test.each(['L3B4REG0', '0xb099', '', 'constructor'])('%j is refused, with a remedy', (asked) => {
  expect(() => findRegister(asked)).toThrow(InputError);
  expect(() => findRegister(asked)).toThrow(/unknown register .* L3B0REG0 to L3B3REG7/);
});

test('a value is decoded into the fields that the manual names', () => {
  const { fields } = decodeRegister(findRegister('L3CDERRST1'), 0x00192a80);
  expect(fields.map(({ name, bits, value }) => [name, bits, value])).toEqual([
    ['PRTYROWNUM', '24:14', 100],
    ['PRTYERRVLD', '13', 1],
    ['PRTYBNKNUM', '12:11', 1],
    ['PRTYSBNKNUM', '10:8', 2],
    ['LCPRTYRPTEN', '7', 1],
  ]);
});
