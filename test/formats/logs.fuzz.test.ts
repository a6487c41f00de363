// Any bytes give errors that lie within a GPU, or a short refusal.
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../src/text/refusal.js';
import { CARD, history } from '../repair/import/rig.js';
import { fuzz } from '../support/fuzz.js';
import { kernelLine, parseLog, sampleLog } from '../support/logs.js';

const SAMPLES = [
  ...readdirSync(sampleLog(''))
    .filter((name) => name.endsWith('.log'))
    .map((name) => readFileSync(sampleLog(name), 'utf8')),
  ...Object.values<string>(
    JSON.parse(readFileSync(new URL('../repair/import/released/logs.json', import.meta.url), 'utf8')),
  ),
  `{"dmesg": [{"pri": 7, "time": 1.5, "msg": "${kernelLine().trim()}"}]}`,
  `id,time,slice,bank,subbank,row,onSpare,raw,spare\n${'2,2026-03-03T09:00:00.250Z,0,1,2,100,true,1649280,0\n'.repeat(90)}`,
  JSON.stringify(Array(70).fill({ id: 2, time: '2026-03-03T09:00:00.250Z', bank: 1, subbank: 2, row: 100, raw: null })),
];

// biome-ignore format: one list of awkward words
const WORDS = [
  '\n', '\r', '\n\n', '"', '\\', '{', '}', '[', ']', ',', ';', '=', '-', '\0', '\x1b[2J', 'é', '1e999', '9'.repeat(400),
  '0000-00-00T99:99:99', '9999-12-31T23:59:59-23:59', '__proto__', 'last message repeated 7 times\n', 'ROW=', 'null',
  'Parity error: ', '-- Boot ', '__CURSOR=', 'MESSAGE\n', ' CST ', '[Mär 3 09:13]', '13月 1 00:00:00 ', '99999999999.000001', ': ',
];

const edit = fc.tuple(fc.nat(), fc.nat(12), fc.oneof(fc.constantFrom(...WORDS), fc.string({ maxLength: 3 })));
const damaged = fc.tuple(fc.constantFrom(...SAMPLES), fc.array(edit, { maxLength: 6 })).map(([sample, edits]) =>
  edits.reduce((text, [place, cut, word]) => {
    const at = place % text.length;
    return text.slice(0, at) + word + text.slice(at + cut);
  }, sample),
);

async function outcome(content, chunkSize?) {
  try {
    return await parseLog(content, chunkSize);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    expect(error.message).toMatch(/^log[: ]\P{Cc}{1,500}$/u);
    return null;
  }
}

test('damaged logs give the same result or a refusal, however they are cut into chunks', async () => {
  const seen = new Set();
  const property = fc.asyncProperty(fc.oneof(damaged, damaged, fc.uint8Array()), fc.nat(300), async (content, size) => {
    const found = await outcome(content);
    expect(await outcome(content, size + 20)).toEqual(found);
    seen.add(found ? Math.sign(found.errors.length) : 'refused');
    const within = (value, limit) => Number.isInteger(value) && value >= 0 && value < limit;
    const fits = ({ slice, bank, subbank, row, time }) =>
      within(slice, 2) && within(bank, 4) && within(subbank, 8) && within(row, 2048) && within(time ?? 0, 2.535e14);
    expect(found?.errors.filter((error) => !fits(error)) ?? []).toEqual([]);
  });
  await fuzz(property, { seed: 6, runs: 400 });
  expect(seen).toEqual(new Set([0, 1, 'refused']));
});

test('two damaged logs are imported or refused, and then add nothing', async () => {
  const property = fc.asyncProperty(damaged, damaged, async (...texts) => {
    const { database, add } = history(CARD);
    const counts = [];
    for (const text of [...texts, ...texts]) {
      counts.push(await add(text).catch((error) => (error instanceof InputError ? 0 : Promise.reject(error))));
    }
    database.close();
    expect(counts.slice(2)).toEqual([0, 0]);
  });
  await fuzz(property, { seed: 16, runs: 100 });
});

test.each([
  ['a line', '', 'x'],
  ['a JSON record', '[{"', 'x'],
  ['JSON nesting', '[', '{"a":'],
  ['a CSV cell', 'time,bank,subbank,row\n"', 'x\n'],
])('%s with no end is refused', async (_, start, filler) => {
  await expect(parseLog(start + filler.repeat(200_000))).rejects.toThrow(/longer than|damaged/);
});

test.each([' ', '1', 'A', '[', 'Mar 3 ', 'message repeated ', 'ROW=', 'L3_PA', 'a@a/'])(
  'long runs of %j before a message are read',
  async (run) => {
    const line = kernelLine(run.repeat(60_000 / run.length));
    expect((await parseLog(line.repeat(20))).errors).toHaveLength(20);
  },
);
