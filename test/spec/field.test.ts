import { expect, test } from 'vitest';
import { defineRegister, extract, type FieldRow, hex32, place } from '../../src/spec/field.js';

const heading = { name: 'R', offset: 0, summary: '' };
const row = (high: number, low: number, initial = 0): FieldRow => [high, low, 'rw', initial, 'stored', ''];

test('overlapping fields fail as the register is declared', () => {
  expect(() => defineRegister(heading, { A: row(31, 8), B: row(8, 0) })).toThrow('R.B overlaps another field');
});

test('a default that does not fit its field fails as the register is declared', () => {
  expect(() => defineRegister(heading, { A: row(5, 4, 4) })).toThrow('R.A cannot hold its default');
});

test('the default is the sum of the fields, with the other bits as declared', () => {
  const fields = { A: row(31, 28, 9), B: row(0, 0) };
  expect(defineRegister(heading, fields).initial).toBe(0x90000000);
  expect(defineRegister({ ...heading, otherBits: 'ones' }, fields).initial).toBe(0x9ffffffe);
});

test('fields that reach bit 31 stay unsigned, and content is cut to fit', () => {
  const { TOP } = defineRegister(heading, { TOP: row(31, 21) }).fields;
  expect([place(TOP, 0xfff), extract(TOP, -1), hex32(-2)]).toEqual([0xffe00000, 2047, '0xFFFFFFFE']);
});
