import { expect, test } from 'vitest';
import { allocate, decodeAllocation, encodeAllocation, whyIllegal } from '../../src/spec/allocation.js';

test.each([
  [allocate({ urb: 32, ro: 32 }), 0x01730000, 0x00080040, 0],
  [allocate({ all: 63 }), 0x00730000, 0x00003f00, 0],
  [allocate({ urb: 32, is: 16, tex: 16 }), 0x05730000, 0x00000040, 0x00080020],
  [allocate({ urb: 16, dc: 8, is: 8, const: 8, tex: 8 }, true), 0x00730000, 0x010000a1, 0x00040810],
  [allocate({}), 0x0f730000, 0, 0],
])('%j is legal, and is written and read back', (allocation, one, two, three) => {
  const values = new Map([
    [0xb010, one],
    [0xb020, two],
    [0xb024, three],
  ]);
  expect(encodeAllocation(allocation)).toEqual([...values]);
  expect(decodeAllocation(({ offset }) => values.get(offset) ?? 0)).toEqual(allocation);
  expect(whyIllegal(allocation)).toBeNull();
});

test("L3SQCREG1's other fields are kept", () => {
  expect(encodeAllocation(allocate({ all: 1 }), 0x0f441234)[0]).toEqual([0xb010, 0x00441234]);
});

test.each([
  [allocate({ all: 64 }), 'a pool has at most 63 ways'],
  [allocate({ urb: 33, ro: 32 }), '65 ways are allocated and there are 64'],
  [allocate({ all: 1, ro: 1 }), 'the all-client pool excludes'],
  [allocate({ ro: 1, is: 1 }), 'the read-only pool excludes'],
  [{ ...allocate({ urb: 1 }), slm: true }, 'the URB must be low-bandwidth'],
  [allocate({ urb: 17 }, true), 'low-bandwidth pools share 16 ways'],
  [allocate({ dc: 33 }, true), 'full-bandwidth pools share 32 ways'],
])('%j is illegal because %s', (allocation, reason) => {
  expect(whyIllegal(allocation)).toContain(reason);
});
