// Any bytes give records or a short refusal, and the same as a reader made of regular expressions.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { TraceFormat } from '../../../src/formats/trace/records.js';
import { InputError } from '../../../src/text/refusal.js';
import { cut } from '../../support/chunks.js';
import { fuzz } from '../../support/fuzz.js';
import { parsed } from './parsed.js';

const RUNS = { seed: 3, runs: 500 };

const DINERO_KINDS = ['read', 'write', 'fetch', 'other', 'copyBack', 'invalidate'];
const GRAMMARS = {
  dinero: { labels: '012345', kinds: DINERO_KINDS, record: /^ *(?:0x)?(.) +(?:0x)?([\da-f]+)(?: |$)/i },
  'dinero-extended': {
    labels: 'rwimcv',
    kinds: DINERO_KINDS,
    record: /^ *(.) +(?:0x)?([\da-f]+) +(?:0x)?([\da-f]+)(?: |$)/i,
  },
  lackey: {
    labels: 'ilsm',
    kinds: ['fetch', 'read', 'write', 'modify'],
    record: /^ *(.) +(?:0x)?([\da-f]+) *, *(\d+)(?: |$)/i,
  },
};

/** The records, or the number of the first bad line. */
function reference(text: string, format: TraceFormat) {
  const { labels, kinds, record } = GRAMMARS[format];
  const records: string[] = [];
  for (const [index, line] of text
    .replaceAll('\t', ' ')
    .split(/\r\n?|\n/)
    .entries()) {
    if (/^ *(#|$)/.test(line)) continue;
    const [, label = '?', hex = '0', digits = '4'] = record.exec(line) ?? [];
    const kind = kinds[labels.indexOf(label.toLowerCase())];
    const address = BigInt(`0x${hex}`) & (format === 'dinero' ? ~3n : ~0n);
    const size = Number.parseInt(digits, format === 'lackey' ? 10 : 16);
    const sized = (size >= 1 && size <= 2 ** 20) || kind === 'copyBack' || kind === 'invalidate';
    if (!kind || !sized || address >= 2n ** 64n) return index + 1;
    records.push(`${kind} ${address.toString(16)} ${Math.min(size, 2 ** 20 + 1)}`);
  }
  return records;
}

async function outcome(content: string | Uint8Array, sizes: number[], format?: TraceFormat) {
  try {
    return await parsed(cut(content, sizes), format);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    expect(error.message).toMatch(/^trace:\d+: [^\r\n]{10,600}$/);
    return Number(error.message.split(':')[1]);
  }
}

function traces(format: TraceFormat) {
  const { labels } = GRAMMARS[format];
  const blanks = fc.constantFrom(' ', '\t', '  ');
  const prefix = fc.constantFrom('', '', '0x', '0X', '00');
  const size = fc.integer({ min: 1, max: 9999 });
  const sizeField = {
    dinero: fc.constant(''),
    'dinero-extended': fc.tuple(blanks, prefix, size).map(([gap, lead, size]) => gap + lead + size.toString(16)),
    lackey: size.map((size) => `,${size}`),
  }[format];
  const line = fc.tuple(
    fc.constantFrom('', ' '),
    fc.mixedCase(fc.constantFrom(...labels)),
    blanks,
    prefix,
    fc.mixedCase(fc.oneof(fc.bigInt(0n, 2n ** 64n - 1n), fc.bigInt(0n, 2n ** 33n)).map((value) => value.toString(16))),
    sizeField,
    fc.constantFrom('', '', ' ', '\tremark'),
    fc.constantFrom('\n', '\r\n', '\r', '\n\n'),
  );
  // The parser has a short cut for these, so they must come often.
  const plainLine = fc
    .tuple(fc.constantFrom(...labels), fc.bigInt(0n, 2n ** 33n), fc.integer({ min: 1, max: 17 }))
    .map(([label, address, size]) => [`${label} ${address.toString(16)} ${size.toString(16)}\n`]);
  return fc
    .array(format === 'dinero-extended' ? fc.oneof(line, plainLine) : line, { minLength: 1 })
    .map((lines) => lines.flat().join(''));
}

const chunkSizes = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 });
const edits = fc.array(
  fc.tuple(fc.nat(), fc.nat(3), fc.string({ unit: fc.constantFrom(...'0x1fgrL,-# \t\r\n\0é'), maxLength: 3 })),
  { maxLength: 3 },
);

test.each(['dinero', 'dinero-extended', 'lackey'] as const)('%s is detected and read in any chunks', async (format) => {
  const property = fc.asyncProperty(traces(format), chunkSizes, async (text, sizes) => {
    expect(await parsed(cut(text, sizes))).toEqual(reference(text, format));
  });
  await fuzz(property, RUNS);
});

test.each(['dinero', 'dinero-extended', 'lackey'] as const)(
  'damaged %s is refused at the right line',
  async (format) => {
    const property = fc.asyncProperty(traces(format), edits, chunkSizes, async (whole, edits, sizes) => {
      const text = edits.reduce((text, [place, removed, added]) => {
        const at = place % (text.length + 1);
        return text.slice(0, at) + added + text.slice(at + removed);
      }, whole);
      expect(await outcome(text, sizes, format)).toEqual(reference(text, format));
    });
    await fuzz(property, RUNS);
  },
);

test('any bytes give the same outcome in any chunks', async () => {
  const opening = fc.constantFrom('', '0 40\n0 ', 'r 40 4\nr ', '==1==\n L ');
  const property = fc.asyncProperty(
    opening,
    fc.uint8Array({ maxLength: 200 }),
    chunkSizes,
    async (first, rest, sizes) => {
      const bytes = Buffer.concat([Buffer.from(first), rest]);
      expect(await outcome(bytes, sizes)).toEqual(await outcome(bytes, [1000]));
    },
  );
  await fuzz(property, RUNS);
});
