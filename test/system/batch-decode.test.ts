// Needs intel_dump_decode, from Debian's intel-gpu-tools.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { faultAt, rig } from '../driver/mmio/rig.js';
import { temporaryFile } from '../support/command.js';

/** The first line of each command that the decoder finds. The lines of operands are indented. */
function decode(batch: number[]) {
  const file = temporaryFile('batch.bin', new Uint8Array(Uint32Array.from(batch).buffer));
  const listing = execFileSync('intel_dump_decode', ['--binary', '--devid=0x0162', file], { encoding: 'utf8' });
  expect(listing).not.toMatch(/unknown|bad (length|count)|overflow|too small/i);
  return [...listing.matchAll(/^0x[\da-f]{8}: +(?:HEAD |TAIL )?0x[\da-f]{8}: (\w+)/gm)].map(([, name]) => name);
}

test('intel_dump_decode names every command in the batches that the driver builds', () => {
  const { machine, steps } = rig({ programBy: 'batch' });
  machine.run('rendering', 1, 16);
  machine.inject(faultAt(100));
  machine.run('compute', 1, 16);
  const batches = steps.filter(([what]) => what === 'submit').map(([, batch]) => batch as number[]);
  const loads = (count: number) => Array(count).fill('MI_LOAD_REGISTER_IMM');
  const programming = [loads(32), loads(1)];
  const job = [
    ['MI_SET_CONTEXT', ...loads(33)],
    ['MI_SET_CONTEXT', 'PIPE_CONTROL', ...loads(3), '3DPRIMITIVE', 'PIPE_CONTROL', 'MI_NOOP', 'MI_USER_INTERRUPT'],
  ];
  expect(batches.map(decode)).toEqual(
    [...programming, ...job, ...programming, ...job].map((names) => [...names, 'MI_BATCH_BUFFER_END']),
  );
});

test('a command that the decoder does not know would be noticed', () => {
  expect(() => decode([0x1f800000, 0x05000000])).toThrow(/unknown/i);
});
