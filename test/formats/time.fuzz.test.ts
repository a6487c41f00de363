import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseMoment, parseSpan } from '../../src/formats/time.js';
import { InputError } from '../../src/text/refusal.js';
import { fuzz } from '../support/fuzz.js';

const NOW = Date.UTC(2026, 2, 10, 12);

test('any text gives a finite number or a refusal', async () => {
  const piece = fc.constantFrom(...'0 1 99 2026 -03 -01 T 14 :30 . , + - Z h m s y e'.split(' '), ' ', '9'.repeat(40));
  const text = fc.oneof(fc.string({ unit: piece, maxLength: 12 }), fc.string({ unit: 'binary', maxLength: 200 }));
  const property = fc.property(text, (input) => {
    for (const parse of [parseSpan, (moment) => parseMoment(moment, NOW, 'end')]) {
      let value = 0;
      try {
        value = parse(input);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
      expect(new Date(value).getTime()).not.toBeNaN();
    }
  });
  await fuzz(property, { seed: 8, runs: 2000 });
});
