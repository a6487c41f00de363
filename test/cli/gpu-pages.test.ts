// The two pages on the GPU are not generated, so these hold them to the code.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ADVICE, RULES } from '../../src/gpu/monitor.js';
import { l3dpf, ROOT } from '../support/command.js';

const page = (name: string) => readFileSync(join(ROOT, 'docs', name), 'utf8');

const sectionOf = (heading: string) => page('hardware.md').split(`# ${heading}\n`)[1].split('\n#')[0];

test.each([
  ['Violations', RULES],
  ['Advice', ADVICE],
])("the hardware page's %s are exactly the monitor's", (heading, names) => {
  const listed = [...sectionOf(heading).matchAll(/^\| `([a-z\d-]+)` \|/gm)].map(([, name]) => name);
  expect(listed).toEqual(Object.keys(names));
});

test('each section of the manual is mapped to code and to a test, and they exist', () => {
  const rows = [...sectionOf('The manual, section by section').matchAll(/^\| (\d.*?) \| .*? \| (.*?) \| (.*?) \|$/gm)];
  const under = (folder: string, cell: string) =>
    cell.split(', ').map((name) => join(folder, name.replaceAll('`', '')));
  const files = rows.flatMap(([, , code, tests]) => [...under('src', code), ...under('test', tests)]);
  expect(files.filter((file) => !existsSync(join(ROOT, file)))).toEqual([]);
  // The manual's table of contents, less the headings that have no text of their own.
  const numbered = (prefix: string, last: number) =>
    Array.from({ length: last }, (_, index) => `${prefix}.${index + 1}`);
  const contents = [
    ...['2', '3', '5', '5.1', '6', '7.1', '8.1', '8.1.13 to 8.1.43', '8.1.44'],
    ...Object.entries({ 1: 3, 2: 3, 3: 2, 4: 3, 7.2: 7, 7.3: 2, 8.1: 12 }).flatMap((entry) => numbered(...entry)),
  ];
  expect(rows.flatMap(([, sections]) => sections.split(', '))).toEqual(expect.arrayContaining(contents));
});

test('the first example for your own driver prints what its page says', async () => {
  const [, input, stdout] = /<<'END'\n(.*?)END\n```\s+```text\n(.*?)```/s.exec(page('own-driver.md')) ?? [];
  expect(await l3dpf(['gpu', '--qtest', 'stdio'], { input })).toEqual({ status: 0, stdout, stderr: '' });
});
