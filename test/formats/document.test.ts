import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { z } from 'zod';
import { readDocument } from '../../src/formats/document.js';

const folder = mkdtempSync(join(tmpdir(), 'l3dpf-document-'));
const file = join(folder, 'a.yaml');
afterAll(() => rmSync(folder, { recursive: true }));

const schema = z.strictObject({
  port: z.int().min(0).max(9),
  sku: z.enum(['gt1', 'gt2']).optional(),
  hooks: z.array(z.union([z.string(), z.strictObject({ run: z.string() })])).optional(),
});

function read(content, wanted = schema) {
  writeFileSync(file, content);
  return readDocument(file, wanted);
}

const YAML = '# A comment\nport: 0x8\nhooks:\n  - &a one\n  - run: two\n  - *a\n';

test.each([
  ['plain', YAML],
  ['CRLF', YAML.replaceAll('\n', '\r\n')],
  ['CR', YAML.replaceAll('\n', '\r')],
  ['marked', `\ufeff${YAML}`],
  ['UTF-16', Buffer.from(`\ufeff${YAML}`, 'utf16le')],
  ['JSON', '{\n\t"port":8,\n\t"hooks": [\n"one",\n{"run": "two"},\n"one"]}'],
])('a %s file gives its values and their lines', async (_, content) => {
  const { value, lineOf } = await read(content);
  expect(value).toEqual({ port: 8, hooks: ['one', { run: 'two' }, 'one'] });
  const paths = [['port'], ['hooks'], ['hooks', 1, 'run'], ['hooks', 2], ['hooks', 7]];
  expect(paths.map(lineOf)).toEqual([2, 3, 5, 6, 3]);
});

test.each(['', '\n', '# only a comment\n', '---\n'])('%j reads as no keys', async (content) => {
  const { value, lineOf } = await read(content, z.strictObject({}));
  expect([value, lineOf([])]).toEqual([{}, 1]);
});

const bomb = Array.from({ length: 20 }, (_, i) => `k${i + 1}: &a${i + 1} [${`*a${i}, `.repeat(9)}]`).join('\n');

test.each([
  ['a misspelt key', 'sku: gt1\nprot: 1', '2: unknown key "prot": use port, sku, hooks'],
  ['a misspelt key in a union', 'port: 1\nhooks:\n- rnu: x', '3: hooks[0]: unknown key "rnu": use run'],
  ['no choice of a union', 'port: 1\nhooks: [3]', '2: hooks[0]: found 3: use text, or keys and values'],
  ['a missing key', 'sku: gt1', '1: port: it is missing: use a number'],
  ['a large number', '\nport: 10', '2: port: 10 is too large: use at most 9'],
  ['a fraction', 'port: 1.5', '1: port: found 1.5: use a whole number'],
  ['a wrong choice', 'port: 1\nsku: "\\e[2J"', '2: sku: found "\\u001b[2J": use gt1, gt2'],
  ['a list for a mapping', '- 1', '1: found a list of 1: use keys and values'],
  ['a duplicate key', 'port: 1\n"port": 2', '2: the key "port" is already on line 1'],
  ['a prototype key', 'port: 1\n__proto__: {}', '2: unknown key "__proto__"'],
  ['two documents', 'port: 1\n---\nport: 2', '2: a second document'],
  ['broken syntax', 'port: 1\nsku: a: b', '2: this is not valid YAML or JSON'],
  ['a no-break space', 'sku:\u00a0gt1\nport: 1', '1: this is not valid YAML or JSON: expected a key, a colon and a'],
  ['a legacy code page', Buffer.from('port: 1\nhooks: [café]', 'latin1'), '2: this line is not valid UTF-8'],
  ['a stray bracket', '{"port": 1}\n]', '2: this is not valid YAML or JSON'],
  ['an unknown tag', 'port: !!js/function 1', '1: this is not valid YAML or JSON'],
  ['an alias inside its anchor', 'hooks: &a [*a]', '1: the alias "*a" has no complete anchor'],
  ['an alias bomb', `k0: &a0 x\n${bomb}`, '6: this holds more than the limit of 50000 values'],
  ['deep brackets', '['.repeat(200_000), '1: the nesting is deeper than the limit of 32'],
  ['deep lists', '- '.repeat(100_000), '1: the nesting is deeper than the limit of 32'],
  [
    'depth through aliases',
    `- &a ${'['.repeat(20)}${']'.repeat(20)}\n- ${'['.repeat(20)}*a${']'.repeat(20)}`,
    '2: the nesting',
  ],
])('%s is refused with its line', async (_, content, message) => {
  await expect(read(content)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining(`${file}:${message}`),
  });
});

test('a file past the size limit is refused', async () => {
  await expect(read('#'.repeat(256 * 1024 + 1))).rejects.toThrow('larger than the limit of 256 KiB');
});

describe('quotes around a number, true or false', () => {
  const wanted = z.strictObject({
    version: z.literal(1).optional(),
    share: z.union([z.number(), z.tuple([z.number(), z.int()])]).optional(),
    prune: z.union([z.literal(false), z.strictObject({ keep: z.int().min(1) })]).optional(),
    timed: z.boolean().optional(),
    title: z.string().optional(),
  });

  test.each([
    ['{"version": "1", "share": "2.5e-1", "timed": "true"}', { version: 1, share: 0.25, timed: true }],
    ['share: ["-.5", "0x10"]\nprune: "false"', { share: [-0.5, 16], prune: false }],
    ['prune: { keep: &seven "007" }\ntitle: *seven', { prune: { keep: 7 }, title: '007' }],
  ])('change nothing in %j', async (content, value) => {
    expect((await read(content, wanted)).value).toEqual(value);
  });

  test.each([
    ['prune: { keep: "0" }', 'prune.keep: 0 is too small'],
    ['prune: { keep: "1,000" }', 'prune.keep: found "1,000"'],
    ['share: ""', 'share: found ""'],
    ['timed: "1"', 'timed: found "1": use true or false'],
  ])('do not get %j past its limits', async (content, message) => {
    await expect(read(content, wanted)).rejects.toThrow(message);
  });
});
