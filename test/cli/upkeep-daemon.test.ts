// The upkeep commands beside a running daemon.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/command.js';
import { startDaemon } from '../support/daemon.js';

test('the registers have followed when forget returns, and a restored backup brings them back', async () => {
  const daemon = await startDaemon();
  const file = join(temporaryFolder(), 'backup.db');
  const remap = async ({ json }) => (await json('reg', 'read', 'L3B1REG2')).value;
  const holding = (first: number, second: number) => ((second << 21) | (1 << 16) | (first << 5) | 1) >>> 0;
  for (const row of [10, 11, 12]) await daemon.inject(1, 2, row);
  expect(await remap(daemon)).toBe(holding(10, 11));
  await daemon.json('backup', file);

  expect(await daemon.json('forget', '-b', 1, '-s', 2, '-r', 10, '--yes')).toMatchObject({ spare: 0, successor: 12 });
  expect(await remap(daemon)).toBe(holding(12, 11));
  await daemon.json('ack');
  expect(await daemon.get('status')).toMatchObject({ errors: 2, unacknowledged: 0 });
  await daemon.json('forget', '--all', '--yes');
  expect(await remap(daemon)).toBe(0);
  await daemon.inject(1, 2, 12);
  expect(await daemon.get('events')).toMatchObject([{ id: 4, action: 'remapped', spare: 0 }]);
  expect(await daemon.json('check')).toMatchObject({ ok: true });

  const refused = await daemon.run('restore', file);
  expect([refused.status, refused.stderr]).toEqual([1, expect.stringContaining(`pid ${daemon.child.pid}`)]);
  await daemon.stop('SIGKILL');
  await daemon.json('restore', file);
  expect(await remap(await startDaemon({ stateDir: daemon.stateDir }))).toBe(holding(10, 11));
});
