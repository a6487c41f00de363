// The two pages on the GPU are not generated, so these hold them to the code.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RULES } from '../../src/gpu/monitor.js';
import { l3dpf, ROOT } from '../support/command.js';

const page = (name: string) => readFileSync(join(ROOT, 'docs', name), 'utf8');

test('the hardware page lists exactly the rules of the monitor', () => {
  const section = page('hardware.md').split('## The monitor')[1];
  expect([...section.matchAll(/^\| `([a-z-]+)` \|/gm)].map(([, rule]) => rule)).toEqual(Object.keys(RULES));
});

test('the first example for your own driver prints what its page says', async () => {
  const [, input, stdout] = /<<'END'\n(.*?)END\n```\s+```text\n(.*?)```/s.exec(page('own-driver.md')) ?? [];
  expect(await l3dpf(['gpu', '--qtest', 'stdio'], { input })).toEqual({ status: 0, stdout, stderr: '' });
});
