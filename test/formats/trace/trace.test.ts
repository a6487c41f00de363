import { describe, expect, test } from 'vitest';
import { cut } from '../../support/chunks.js';
import { parsed } from './parsed.js';

const parse = (...lines: string[]) => parsed(cut(lines.join('\n')));

describe('Dinero, traditional', () => {
  test('labels 0 to 5 are each of one aligned dword', async () => {
    expect(await parse('0 103', '1 200', '2 3fe', '3 0', '4 41', '5 80')).toEqual([
      'read 100 4',
      'write 200 4',
      'fetch 3fc 4',
      'other 0 4',
      'copyBack 40 4',
      'invalidate 80 4',
    ]);
  });

  test('0x, tabs and trailing text are allowed', async () => {
    expect(await parse(' 0x1\t0XAbC0 8 stack', '0 \t 0x0')).toEqual(['write abc0 4', 'read 0 4']);
  });

  test('a chunk can be all of the shortest records', async () => {
    expect(await parsed(cut('0 0\n'.repeat(5000), [4, 400, 4000]))).toEqual(Array(5000).fill('read 0 4'));
  });
});

describe('Dinero, extended', () => {
  test('letters are in either case, and the size is hex', async () => {
    expect(await parse('r 103 10', 'W 200 0x1', 'i\t3fe\ta main', 'M 0 100000', 'c 0 0', 'V 80 4')).toEqual([
      'read 103 16',
      'write 200 1',
      'fetch 3fe 10',
      'other 0 1048576',
      'copyBack 0 0',
      'invalidate 80 4',
    ]);
  });

  test('an address keeps all 64 bits, whatever zeros lead it', async () => {
    expect(await parse('r fedcba9876543210 4', 'r 00000000000000000180000000 4')).toEqual([
      'read fedcba9876543210 4',
      'read 180000000 4',
    ]);
  });
});

describe('lackey', () => {
  test('the size is decimal', async () => {
    expect(await parse('I  04017a0,10', ' L 1ffefffd68,8', ' S 00000040,16', ' M 0421c7f0,4')).toEqual([
      'fetch 4017a0 10',
      'read 1ffefffd68 8',
      'write 40 16',
      'modify 421c7f0 4',
    ]);
  });

  test("valgrind's own lines are passed over", async () => {
    const remarks = [
      '==71== Lackey',
      '==71== ',
      '--71-- WARNING',
      '**71** hello',
      '==00:00:00:01.250 71== x',
      'SB 04017a0',
    ];
    expect(await parse(...remarks, ' L 40,4', ...remarks)).toEqual(['read 40 4']);
  });
});

test('blank lines and comments are passed over, before the format is known too', async () => {
  expect(await parse('', '# made by a script', ' \t', 'r 40 4', '', ' # end')).toEqual(['read 40 4']);
  expect(await parse('')).toEqual([]);
});

test('i and m are told apart by the comma', async () => {
  expect(await parse('I 40 10', 'M 40 10')).toEqual(['fetch 40 16', 'other 40 16']);
  expect(await parse('M 40,10', 'I 40,10')).toEqual(['modify 40 10', 'fetch 40 10']);
});

test('a format that is given is not detected', async () => {
  await expect(parsed(cut('r 40 4'), 'lackey')).rejects.toThrow('trace:1: expected I, L, S or M');
});

test.each([
  ['# only', 'hello', 'expected a trace line such as'],
  ['0 40', '6 40', 'expected a Dinero label'],
  ['0 40', '10 40', 'expected a Dinero label'],
  ['0 40', '0', 'expected a Dinero label'],
  ['0 40', '0 ', 'expected an address in hex'],
  ['0 40', '0 4g', 'expected an address in hex'],
  ['0 40', '0 0x', 'expected an address in hex'],
  ['0 40', '0 1,000', 'expected an address in hex'],
  ['r 40 4', '0 40', 'expected a Dinero access type'],
  ['r 40 4', '==71== x', 'expected a Dinero access type'],
  ['r 40 4', 'r -40 4', 'expected an address in hex'],
  ['r 40 4', 'r 10000000000000000 4', 'an address has at most 64 bits'],
  ['r 40 4', 'r 40', 'expected a size in hex'],
  ['r 40 4', 'r 40 4.5', 'expected a size in hex'],
  ['r 40 4', 'r 40 0', 'the size of an access must be from 1 byte to 1 MiB'],
  ['r 40 4', 'r 40 100001', 'the size of an access must be from 1 byte to 1 MiB'],
  ['r 40 4', 'r 40 100000004', 'the size of an access must be from 1 byte to 1 MiB'],
  [' L 40,4', 'total 12', '--log-file'],
  [' L 40,4', ' L 40', 'expected a comma and a size'],
  [' L 40,4', ' L 40,1a', 'expected a size in decimal'],
  [' L 40,4', ' L 40,0x10', 'expected a size in decimal'],
])('after %j, %j is refused: %s', async (good, bad, reason) => {
  const { message } = await parse(good, '', bad, good).catch((error) => error);
  expect(message).toMatch(/^trace:3: /);
  expect(message).toContain(reason);
  expect(message).toContain(JSON.stringify(bad));
});

test('a line may have 65,536 bytes, and no more', async () => {
  const line = 'r 40 4 '.padEnd(65_536, 'x');
  expect(await parsed(cut(`${line}\r\n${line}`, [65_537]))).toHaveLength(2);
  await expect(parse(line, `${line}x`)).rejects.toThrow('trace:2: the line is longer than 65536 bytes');
});

test.each([' ', '0', '#', '\0'])('an endless line of %j is refused by its number', async (filler) => {
  async function* endless() {
    yield Buffer.from('r 40 4\n');
    for (;;) yield Buffer.alloc(5000, filler);
  }
  await expect(parsed(endless())).rejects.toThrow('trace:2: the line is longer than 65536 bytes');
});

/** Dinero IV's binary form: a 32-bit address, a 16-bit size, the kind and a byte of padding. */
function binaryDinero(addresses: number[]) {
  return Buffer.from(new Uint32Array(addresses.flatMap((address) => [address, 0x00010004])).buffer);
}

test.each([
  ["Dinero's binary form", binaryDinero([0x7ffe1230, 0x7ffe1234])],
  ['one that opens like a comment', binaryDinero([0x10002023])],
  ['one whose first line has no control byte', binaryDinero([0x0affb741, 0x1000])],
  ['one with no line end in reach', binaryDinero(Array(20_000).fill(0x1000))],
])('%s is refused as binary', async (_name, bytes) => {
  async function* chunks() {
    yield bytes;
  }
  await expect(parsed(chunks())).rejects.toThrow('trace:1: this is binary data');
});
