import { expect, test } from 'vitest';
import { checkFault, type Fault } from '../../src/spec/faults.js';
import { InputError } from '../../src/text/refusal.js';

const LAST: Fault = { kind: 'intermittent', bank: 3, subbank: 7, row: 2047, bit: 64, spare: 1 };

test('the last bit of the last spare is a place for a fault', () => {
  expect(() => checkFault(LAST, 4)).not.toThrow();
});

test.each([
  [{ bank: 4 }, 4, 'bank 4 is out of range: use 0 to 3'],
  [{ bank: 2 }, 2, 'bank 2 is out of range on GT1: use 0 to 1'],
  [{ subbank: 8 }, 4, 'subbank 8 is out of range: use 0 to 7'],
  [{ row: 2048 }, 4, 'row 2048 is out of range: use 0 to 2047'],
  [{ row: -1 }, 4, 'row -1 is out of range: use 0 to 2047'],
  [{ row: 1.5 }, 4, 'row 1.5 is out of range: use 0 to 2047'],
  [{ bit: 65 }, 4, 'bit 65 is out of range: use 0 to 64'],
  [{ spare: 2 }, 4, 'spare 2 is out of range: use 0 to 1'],
  [{ kind: 'stuck\n' }, 4, 'unknown fault kind "stuck\\n": use transient, stuck-0, stuck-1, intermittent'],
])('%j with %d banks is refused: %s', (change, banks, message) => {
  expect(() => checkFault({ ...LAST, ...change } as Fault, banks)).toThrow(new InputError(message));
});
