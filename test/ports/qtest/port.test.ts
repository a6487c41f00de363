import { describe, expect, test } from 'vitest';
import { GraphicsMemory } from '../../../src/gpu/graphics-memory.js';
import { clientOf, ENABLE_INTERRUPTS, play, writeDwords } from './client.js';

const UNGATE = 'writel 0x9424 0';

test('registers are at their offsets, and values have 16 digits', () =>
  play(`
    readl 0xb01c => OK 0x000000008c47ff80
    writel 45112 0xDEADBEEF
    readl 0xb038 => OK 0x00000000deadbeef
    readl 0x1ffffc => OK 0x0000000000000000
    read 0xb020 8 => OK 0x4000080000000000
    write 0xb038 4 0x0102
    readl 0xb038 => OK 0x0000000000000201`));

test('graphics memory is little-endian, and takes any alignment', () =>
  play(`
    writel 0x100001000 0x11223344
    read 0x100001000 4 => OK 0x44332211
    memset 0x10000fffd 8 0xee
    write 0x10000ffff 3 0xab
    read 0x10000fffc 10 => OK 0x00eeeeab0000eeeeee00
    readl 0x10000fffe => OK 0x000000000000abee
    memset 0x10000fffd 0 1
    writel 0x1fffffffc -1
    read 0x1ffffffff 1 => OK 0xff`));

test("libqtest's opening and its base64 transfers work", () =>
  play(`
    endianness => OK little
    b64write 0x100000001 5 +/8AQUI=
    read 0x100000000 7 => OK 0x00fbff00414200
    b64read 0x100000001 5 => OK +/8AQUI=
    b64write 0x100000001 1 CQkJ
    b64write 0x100000003 2 Bw
    read 0x100000000 7 => OK 0x0009ff07004200
    b64write 0xb038 4 eFY0Eg==
    readl 0xb038 => OK 0x0000000012345678`));

test('past 1 GiB of pages a write by any route is refused, and the pages in use still work', () => {
  const memory = new GraphicsMemory();
  const ask = clientOf({ memory });
  expect(memory.room).toBe(2 ** 30);
  memory.room = 2 ** 16;
  const full = 'FAIL graphics memory is full, and writes to new pages were lost: stay within 1 GiB of 64 KB pages';
  play(
    `${writeDwords(0, [0x12000001, 0xb020, 0x10000, 0x05000000])}
    writel 0x100010000 1 => ${full}
    exec 0 => ${full}
    l3 dc write 0x10000 1 => ${full}
    readl 0x100010000 => OK 0x0000000000000000
    l3 dc write 0xfffc 7
    readl 0x10000fffc => OK 0x0000000000000007`,
    ask,
  );
});

test('a transfer may be 1 MiB', () => {
  const data = `0x${'5a'.repeat(2 ** 20)}`;
  const [written, read] = clientOf()(`write 0x100000001 0x100000 ${data}`, 'read 0x100000001 0x100000');
  expect([written, read === `OK ${data}`]).toEqual(['OK', true]);
});

test('the clock gives absolute time, never goes back, and is exact after centuries', () =>
  play(`
    clock_step => OK 0
    clock_step 1000 => OK 1000
    clock_set 5000 => OK 5000
    clock_set 10 => FAIL 5000
    clock_set 5000 => OK 5000
    clock_step 0 => OK 5000
    clock_set 9000000000000000001 => OK 9000000000000000001
    writel 0x941c 2
    clock_step 1000000 => OK 9000000000001000501
    readl 0x941c => OK 0x0000000000000000
    clock_step 9000000000000000001 => FAIL NS 9000000000000000001 is out of range: use 0 to 223372036853774806`));

test('time stops at the limit of a signed 64-bit count, and the GPU goes on', () =>
  play(`
    clock_set 0x7fffffffffffffff => OK 9223372036854775807
    writel 0x941c 2
    clock_step => OK 9223372036854775807
    readl 0x941c => OK 0x0000000000000000
    clock_step 1 => FAIL NS 1 is out of range: use 0 to 0`));

test('a bare clock_step finishes what is under way, and does not run into the limit on ungated time', () =>
  play(`
    ${UNGATE}
    writel 0xb1f8 1
    writel 0x941c 2
    readl 0x941c => OK 0x0000000000000002
    clock_step => OK 41500
    readl 0x941c => OK 0x0000000000000000
    clock_step => OK 42000
    violations
    clock_step 1000000000 => OK 1000042000
    violations => OK dop-left-ungated`));

test('once intercepted, each change of the line comes ahead of the reply', () =>
  play(`
    ${ENABLE_INTERRUPTS.join('\n')}
    fault transient 0 0 0 0
    provoke 0 0 0
    irq_intercept_in /machine/gpu
    writel 0x44018 0x20 => IRQ lower 0 | OK
    writel 0x44014 0x20
    writel 0x44014 0 => IRQ raise 0 | OK
    power cycle => IRQ lower 0 | OK`));

test('a stuck bit is found, cured by its remap, and found again in the spare', () =>
  play(`
    ${UNGATE}
    fault stuck-0 1 2 100 64
    readl 0xb008 => OK 0x0000000000000080
    provoke 1 2 100
    readl 0xb008 => OK 0x0000000000192a80
    writel 0x941c 2
    clock_step 1000000 => OK 1002000
    writel 0xb098 0xc81
    power rc6
    provoke 1 2 100
    readl 0xb008 => OK 0x0000000000000080
    fault stuck-1 1 2 0 9 0
    provoke 1 2 100
    readl 0xb008 => OK 0x0000000000192a80
    violations`));

test('DC is uncached at power-up, and writes back after it is given ways', () =>
  play(`
    l3 dc write 0x40 5
    readl 0x100000040 => OK 0x0000000000000005
    writel 0xb010 0x00730000
    writel 0xb020 0x02040040
    l3 dc write 0x40 6
    l3 dc read 0x40 => OK 0x0000000000000006
    readl 0x100000040 => OK 0x0000000000000005
    ${writeDwords(0x1000, [0x7a000002, 0x00100020, 0, 0, 0x05000000])}
    exec 0x1000
    readl 0x100000040 => OK 0x0000000000000006
    violations`));

test.each(['inst', 'state', 'const', 'tex'])('%s reads stale data until it is invalidated', (client) =>
  play(`
    l3 ${client} read 0x40 => OK 0x0000000000000000
    writel 0x100000040 7
    l3 ${client} read 0x40 => OK 0x0000000000000000
    writel 0xb1f8 1
    l3 ${client} read 0x40 => OK 0x0000000000000007`),
);

test.each(['dc', 'urb', 'slm'])('%s takes atomics with none, one or two sources', (client) =>
  play(`
    writel 0xb020 0x000800a1
    l3 ${client} atomic predec 8 => OK 0x00000000ffffffff
    l3 ${client} atomic imin 8 -5 => OK 0x00000000ffffffff
    l3 ${client} atomic cmpwr 8 0xfffffffb 9 => OK 0x00000000fffffffb
    l3 ${client} read 8 => OK 0x0000000000000009
    violations`),
);

test('exec answers OK for a runaway batch, whose command error is in GTIIR', () =>
  play(`
    ${ENABLE_INTERRUPTS.join('\n')}
    exec 0xfffffff0
    readl 0x44018 => OK 0x0000000000000008`));

test('a hung GPU refuses exec until it is reset, and violations names each rule once', () =>
  play(`
    writel 0x100000000 0x05000000
    writel 0xb020 0xffff
    readl 0xb008 => OK 0x00000000ffffffff
    readl 0xb070 => OK 0x00000000ffffffff
    exec 0 => FAIL the GPU is hung: reset it through GDRST
    violations => OK dop-gated-access illegal-allocation
    writel 0x941c 1
    exec 0
    violations`));

test('GT1 has two banks', () =>
  play('fault transient 2 0 0 0 => FAIL BANK 2 is out of range: use 0 to 1', clientOf({ sku: 'gt1' })));

describe('a malformed request is refused and changes nothing:', () => {
  test.each([
    ['frobnicate 1', "Unknown command 'frobnicate'"],
    ['constructor', "Unknown command 'constructor'"],
    ['\x1b[2J', "Unknown command '?[2J'"],
    ['', "Unknown command ''"],
    ['r\0e\0', 'not UTF-16'],
    ['readl', 'ADDR is missing'],
    ['readl zero', 'ADDR "zero" is no number'],
    ['readl -4', 'ADDR -4 is out of range'],
    ['readl 0x200000', 'not mapped'],
    ['readl 0xffffffffffffffff', 'out of range'],
    ['readl 0xb022', 'whole, aligned dwords'],
    ['read 0x100000000 0', 'SIZE 0 is out of range: use 1 to 1048576'],
    ['read 0x100000000 0x100001', 'out of range'],
    ['read 0x1ffffffff 2', 'not mapped'],
    ['writel 0xb038', 'VALUE is missing'],
    ['writel 0xb038 0x100000001', 'out of range'],
    ['writel 0xb038 1 2', '"2" is one word too many'],
    ['write 0xb038 1 0x01', 'whole, aligned dwords'],
    ['write 0x100000000 4 0x123', 'two hex digits a byte'],
    ['write 0x100000000 4 0x11zz', 'two hex digits a byte'],
    ['write 0x100000000 4 1122', 'use 0x'],
    ['b64write 0x100000000 4 AQ=I', 'use base64'],
    ['b64write 0x100000000 4 AQIDB', 'use base64'],
    ['b64read 0x100000000 0x100001', 'out of range'],
    ['memset 0xfffffffc 8 1', 'not mapped'],
    ['memset 0x100000000 0xffffffff 1', 'out of range'],
    ['memset 0x100000000 4 256', 'BYTE 256 is out of range'],
    ['clock_step -1', 'out of range'],
    ['clock_set', 'NS is missing'],
    ['fault stuck 0 0 0 0', 'use transient, stuck-0, stuck-1, intermittent'],
    ['fault stuck-1 4 0 0 0', 'BANK 4 is out of range: use 0 to 3'],
    ['fault stuck-1 0 8 0 0', 'SUBBANK 8 is out of range: use 0 to 7'],
    ['fault stuck-1 0 0 0 65', 'BIT 65 is out of range: use 0 to 64'],
    ['fault stuck-1 0 0 0 0 2', 'SPARE 2 is out of range: use 0 to 1'],
    ['provoke 0 0 2048', 'ROW 2048 is out of range: use 0 to 2047'],
    ['l3 cpu read 0', 'unknown CLIENT "cpu"'],
    ['l3 dc poke 0', 'use read, write, atomic'],
    ['l3 tex write 0 1', 'tex is read-only'],
    ['l3 const atomic inc 0', 'const is read-only'],
    ['l3 dc atomic mul 0 2', 'unknown OP "mul"'],
    ['l3 dc write 2 1', 'a multiple of 4'],
    ['l3 dc write 0x100000000 1', 'use 0 to 0xffffffff'],
    ['l3 dc write 0 1 8', 'CONTROL 8 is out of range: use 0 to 7'],
    ['l3 urb write 0 1 1', '"1" is one word too many'],
    ['lanes 2 1 read 0', 'HALFSLICE 2 is out of range'],
    ['lanes 0 0x10000 read', 'VALIDS 0x10000 is out of range'],
    ['lanes 0 5 read 0', 'OFFSET of lane 2 is missing'],
    ['lanes 0 1 read 1024', 'use 0 to 1023'],
    ['lanes 0 1 write 0 1 16', 'ENABLES of lane 0 16 is out of range'],
    ['exec 0x100000000', 'use 0 to 0xffffffff'],
    ['power off', 'use rc6, cycle'],
  ])('%j', (request, reason) => {
    const [refusal, ...after] = clientOf()(request, 'clock_step', 'readl 0xb038', 'readl 0x100000000', 'l3 urb read 0');
    expect(refusal).toMatch(/^FAIL /);
    expect(refusal).toContain(reason);
    expect(after).toEqual(['OK 0', ...Array(3).fill('OK 0x0000000000000000')]);
  });
});
