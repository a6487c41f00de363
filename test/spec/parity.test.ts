import { expect, test } from 'vitest';
import { CLEAR_LATCH, decodeLatch, decodeRemap, encodeLatch, encodeRemap } from '../../src/spec/parity.js';

test.each([
  [0x00192a80, { bank: 1, subbank: 2, row: 100 }],
  [0x01ffff80, { bank: 3, subbank: 7, row: 2047 }],
])('latch value %d is %j', (value, error) => {
  expect([decodeLatch(value), encodeLatch(error)]).toEqual([error, value]);
});

test('without bit 13 there is no error, and the clearing write keeps reporting on', () => {
  expect([decodeLatch(0x00190a80), CLEAR_LATCH]).toEqual([null, 0x2080]);
});

test.each([
  [0x00000000, [null, null]],
  [0x00000001, [0, null]],
  [0x00000c81, [100, null]],
  [0x0c810000, [null, 100]],
  [0xffe10021, [1, 2047]],
] as const)('remap value %d is %j', (value, slots) => {
  expect([decodeRemap(value), encodeRemap(slots)]).toEqual([slots, value]);
});

test('a row number without its valid bit is a free spare', () => {
  expect(decodeRemap(0x0c800c80)).toEqual([null, null]);
});
