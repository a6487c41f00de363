// Manual 1.3, 2.2, 5.1 and chapter 6, as a qtest client reaches them.
import { describe, expect, test } from 'vitest';
import { timedPath } from '../../../src/gpu/timed/timed-path.js';
import { upTo } from '../../gpu/bus.js';
import { clientOf, play } from './client.js';

/** 16 ways each for SLM, the URB, DC and the read-only clients. */
const WITH_SLM = ['writel 0xb010 0x00730000', 'writel 0xb020 0x020400a1'];

describe.each([
  ['untimed', {}],
  ['timed', { requestPath: timedPath }],
])('%s', (_name, options) => {
  const withSlm = (script: string) => play([...WITH_SLM, script.trim()].join('\n'), clientOf(options));

  test('bit 0 of CONTROL allocates, and bits 1 and 2 go with the request to memory', () =>
    withSlm(`
      l3 tex read 0 2 => OK 0x0000000000000000
      l3 dc write 0x40 5 4
      readl 0x100000040 => OK 0x0000000000000005
      counters => OK hits=0 misses=0 writebacks=0 reads=1 writes=1 llcReads=1 llcWrites=0 gfdtWrites=1
      l3 dc write 0x80 6 7
      l3 dc read 0x80 => OK 0x0000000000000006
      readl 0x100000080 => OK 0x0000000000000000
      writel 0xb1f8 1
      counters => OK hits=1 misses=1 writebacks=1 reads=2 writes=2 llcReads=2 llcWrites=1 gfdtWrites=2`));

  test('each lane has its own offset and byte enables', () =>
    withSlm(`
      lanes 1 0x8001 write 0 0x11223344 0xf 1023 0xaabbccdd 0x5
      lanes 1 0x0001 write 0 0xffffffff 0x8
      lanes 1 0x8001 read 0 1023 => OK 0x00000000ff223344 0x0000000000bb00dd
      l3 slm read 0x1fffc => OK 0x0000000000bb00dd
      lanes 1 0x8000 atomic add 1023 1 => OK 0x0000000000bb00dd
      lanes 1 0x8001 atomic inc 0 1023 => OK 0x0000000000000000
      lanes 1 0x8001 read 0 1023 => OK 0x00000000ff223344 0x0000000000bb00de
      violations => OK slm-atomic-lanes`));

  test("an error in SLM bank 5 is in sub-bank 2, at row 1024 + the lane's 10-bit offset, and its remap cures it", () =>
    withSlm(`
      writel 0x9424 0
      fault stuck-1 3 2 1124 32
      lanes 1 0x20 read 100 => OK 0x0000000000000001
      readl 0xb008 => OK 0x0000000001193a80
      writel 0xb0d8 0x8c81
      writel 0xb008 0x2080
      lanes 1 0x20 read 100 => OK 0x0000000000000000
      readl 0xb008 => OK 0x0000000000000080`));
});

describe('with timing, a bare clock_step waits for the accesses in flight:', () => {
  function nanoseconds(setup: string[], requests: string[]) {
    const ask = clientOf({ requestPath: timedPath });
    const now = () => Number(ask('clock_step')[0].slice(3));
    ask(...WITH_SLM, 'writel 0xb02c 0x69000000', ...setup);
    const began = now();
    ask(...requests);
    return now() - began;
  }

  test('a miss costs a read of memory and a fill more than a hit', () => {
    const read = ['l3 tex read 0'];
    expect(nanoseconds([], read) - nanoseconds(read, read)).toBe(150 + 8);
  });

  test('time that passes in any other way counts towards that wait', () => {
    const misses = upTo(200).map((line) => `l3 tex read ${256 * line}`);
    const alone = nanoseconds([], misses);
    for (const meanwhile of ['clock_step 100', 'readl 0xb020'])
      expect(nanoseconds([], [...misses, meanwhile])).toBe(alone);
    expect(nanoseconds([], [...misses, 'clock_step 1000000'])).toBe(1_000_000);
  });

  test('misses overlap as far as the credits go', () => {
    const misses = upTo(8).map((line) => `l3 tex read ${256 * line}`);
    expect(nanoseconds([], misses)).toBeLessThan(2 * 150);
    expect(nanoseconds(['writel 0xb010 0x00100000'], misses)).toBeGreaterThan(4 * 150);
  });

  test('DPSLMALL keeps a miss from starting until SLM is done', () => {
    const burst = upTo(60).map((dword) => `l3 slm write ${4 * dword} 1`);
    const requests = burst.toSpliced(1, 0, 'l3 tex read 64');
    expect(nanoseconds(['writel 0xb028 0xc0000000'], requests) - nanoseconds([], requests)).toBeGreaterThan(50);
  });
});
