import { expect, test } from 'vitest';
import { parseAllocation } from '../../src/formats/allocation.js';

const NONE = { urb: 0, all: 0, dc: 0, ro: 0, is: 0, const: 0, tex: 0 };

test('pools that are not named get no ways', () => {
  expect(parseAllocation('all=32,urb=32')).toEqual({
    slm: false,
    ways: { ...NONE, all: 32, urb: 32 },
    lowBandwidth: [],
  });
});

test('case, blanks and hex are allowed', () => {
  expect(parseAllocation(' DC = 0x10, ro=4 ').ways).toEqual({ ...NONE, dc: 16, ro: 4 });
});

test('slm=16 switches SLM mode on, with a low-bandwidth URB', () => {
  expect(parseAllocation('slm=16,urb=16,dc=16,ro=16')).toMatchObject({ slm: true, lowBandwidth: ['urb'] });
});

test.each([
  ['slm=16,urb=8,dc=8,ro=32', ['urb', 'dc']],
  ['slm=16,urb=8,dc=32,ro=8', ['urb', 'ro']],
  ['slm=16,urb=8,dc=4,is=8,const=4,tex=20', ['urb', 'is']],
  ['slm=16,dc=16,ro=32', ['urb', 'dc']],
  ['slm=16,urb=8,dc=8,ro=16', ['urb']],
])('%s has the low-bandwidth pools %j', (text, lowBandwidth) => {
  expect(parseAllocation(text).lowBandwidth).toEqual(lowBandwidth);
});

test.each([
  ['slm=16,urb=8,dc=16,ro=24', 'full-bandwidth pools share 32 ways'],
  ['slm=16,urb=8,all=40', 'full-bandwidth pools share 32 ways'],
  ['', 'is no allocation'],
  ['all', 'is no allocation'],
  ['all=-1', 'is no allocation'],
  ['all=1.5', 'is no allocation'],
  ['data=4', 'unknown pool "data"'],
  ['dc=4,dc=8', 'names dc twice'],
  ['all=64', 'at most 63 ways'],
  ['all=40,urb=32', '72 ways are allocated and there are 64'],
  ['all=8,dc=8', 'excludes every pool but the URB'],
  ['slm=8,dc=8', 'slm takes 0 or 16 ways'],
])('%j is refused: %s', (text, reason) => {
  expect(() => parseAllocation(text)).toThrow(reason);
});
