// One test for each timed field, at the manual's own offsets and bits. Paces follow from Little's law.
import { expect, test } from 'vitest';
import { isOnlyStored } from '../../../src/spec/field.js';
import { QUEUE_REGISTERS } from '../../../src/spec/queue-settings.js';
import { powerUp, upTo } from '../bus.js';
import { CREDIT_TABLE, Rig } from './rig.js';

const tested = new Set();

function field(names, behaviour, body) {
  for (const name of names.split(' ')) tested.add(name);
  test(`${names}: ${behaviour}`, body);
}

const paceOf = (rig, cache, client, kind) => rig.race(rig[cache](client, kind, 288)).pace;
const LIMITS = [1, 2, 4, 8, 16].map((limit, index) => [index + 1, limit]);

field('SQGHPCI', 'a low-priority client gets the general credits, and a high-priority one the whole depth', () => {
  const firstWave = (value, client) => {
    const rig = new Rig({ memory: 1000 }).set(0xb010, 23, 16, value);
    return rig.race(rig.misses(client, 'read', 30)).answers.filter(({ at }) => at < 2000).length;
  };
  for (const { value, general, high } of CREDIT_TABLE) {
    expect([firstWave(value, 'tex'), firstWave(value, 'state')]).toEqual([general, general + high]);
  }
});

field('SQACI', 'one atomics credit halves the rate of atomics', () => {
  // An atomic moves its data, reads and writes: 4 + 8 + 8 cycles.
  expect(paceOf(new Rig(), 'hits', 'dc', 'atomic')).toBeCloseTo(20 / 2, 0);
  expect(paceOf(new Rig().set(0xb010, 13, 12, 1), 'hits', 'dc', 'atomic')).toBeCloseTo(20, 0);
});

field('SQDCI', 'writes go at the rate of the data credits, and reads need none', () => {
  for (const [value, credits] of [4, 1, 2, 3].entries()) {
    const rig = () => new Rig({ data: 24 }).set(0xb010, 11, 10, value);
    expect(paceOf(rig(), 'hits', 'dc', 'write')).toBeCloseTo(24 / credits, 1);
    expect(paceOf(rig(), 'hits', 'dc', 'read')).toBe(1);
  }
});

for (const [name, low, latency, cache] of [
  ['SQOUTSGAP', 6, 'memory', 'misses'],
  ['SQOUTSL3F', 3, 'fill', 'misses'],
  ['SQOUTSL3L', 0, 'lookup', 'hits'],
]) {
  field(name, `only so many requests overlap their ${latency} time`, () => {
    const pace = (value) => {
      const rig = new Rig({ memory: 1, fill: 1, lookup: 1, [latency]: 480 }).set(0xb010, low + 2, low, value);
      return paceOf(rig, cache, 'state', 'read');
    };
    for (const [value, limit] of LIMITS) expect(pace(value)).toBeCloseTo(480 / limit, 0);
    expect(pace(0)).toBeCloseTo(480 / 24, 0);
  });
}

/** A bank that starts one operation in 8 cycles, so that a backlog forms in its priority pools. */
const slowBank = () => new Rig().set(0xb01c, 6, 2, 0b11111).set(0xb010, 23, 16, 0xa0);
const contest = (rig, ...clients) => rig.race(...clients.map((client) => rig.hits(client, 'read', 8)));
const orderOf = (rig) => rig.answers.map(({ client }) => client[0]).join('');

field('SQPRIDIS', 'without priorities the oldest request goes first', () => {
  expect(orderOf(contest(slowBank(), 'state', 'tex'))).toBe('sssssssstttttttt');
  expect(orderOf(contest(slowBank().set(0xb014, 16, 16, 1), 'state', 'tex'))).toBe('stststststststst');
});

field('SQPRIDIS', 'without priorities every client may use every credit', () => {
  const firstWave = (client) => {
    const rig = new Rig({ memory: 1000 }).set(0xb014, 16, 16, 1);
    return rig.race(rig.misses(client, 'read', 30)).answers.filter(({ at }) => at < 2000).length;
  };
  expect(['tex', 'dc', 'state'].map(firstWave)).toEqual([24, 24, 24]);
});

for (const pool of upTo(4)) {
  const rival = (pool + 1) % 4;
  /** `dc` is in the pool, and `tex` in one that has a single turn. */
  const raced = (bits) => {
    const rig = slowBank().set(0xb018, 7, 6, pool).set(0xb018, 3, 2, rival);
    return contest(rig.set(0xb014, 15, 0, bits << (4 * pool)), 'dc', 'tex');
  };
  const longestRun = (rig) =>
    Math.max(
      ...orderOf(rig)
        .split('t')
        .map((run) => run.length),
    );

  field(`SQPRI${pool}CNT`, 'the pool has 2^n turns before another has one', () => {
    const rigs = [0, 1, 2].map(raced);
    expect(rigs.map(longestRun)).toEqual([1, 2, 4]);
    expect(rigs[2].meanLatency('dc')).toBeLessThan(rigs[0].meanLatency('dc'));
  });

  field(`SQPRI${pool}CNTDIS`, 'the pool never runs out of turns, and does not keep others from new ones', () => {
    // Only pool 3's rival, pool 0, has the higher priority.
    expect(orderOf(raced(0b1000))).toMatch(pool === 3 ? /^d?(td){7}td?$/ : /^d{8}t{8}$/);
  });
}

for (const [name, low, client] of [
  ['SQSARBPRIVAL', 14, 'state'],
  ['SQSBEPRIVAL', 12, 'urb'],
  ['SQICPRIVAL', 10, 'inst'],
  ['SQDCPRIVAL', 6, 'dc'],
  ['SQDAPRPRIVAL', 4, 'const'],
  ['SQMTPRIVAL', 2, 'tex'],
]) {
  field(name, `${client} waits less than a rival above its priority, and more below it`, () => {
    const rival = client === 'dc' ? 'tex' : 'dc';
    const lead = (priority) => {
      const everyoneAtOne = slowBank().set(0xb018, 15, 0, 0x5555);
      const rig = contest(everyoneAtOne.set(0xb018, low + 1, low, priority), client, rival);
      return rig.meanLatency(rival) - rig.meanLatency(client);
    };
    expect(lead(0)).toBeGreaterThan(40);
    expect(Math.abs(lead(1))).toBeLessThan(10);
    expect(lead(2)).toBeLessThan(-40);
  });
}

field('SQPRIVAL', 'a miss with a dirty victim waits for its eviction to get a turn', () => {
  const latency = (priority) => {
    const rig = slowBank().set(0xb018, 7, 0, 0b00_11_01_00 | priority);
    for (const line of upTo(16 * 32)) rig.gpu.l3.write('dc', 256 * line, 1);
    return rig.race(rig.misses('dc', 'read', 1), rig.hits('tex', 'read', 20)).meanLatency('dc');
  };
  expect(latency(3) - latency(0)).toBeGreaterThan(100);
});

/** Reads and writes in turn, which the back-to-back restriction lets go on every 2x clock. */
function mixedPace(bits) {
  const rig = new Rig({ lookup: 2, data: 1 }).set(0xb01c, 6, 1, bits);
  return rig.race(rig.hits('inst', 'read', 144), rig.hits('dc', 'write', 144)).pace;
}

field('L3OP1DIS', 'a bank starts one operation a cycle, not two', () => {
  expect(mixedPace(0)).toBeCloseTo(0.5, 1);
  expect(mixedPace(1)).toBe(1);
});

field('L3OPDIS L3NOP', 'idle 2x clocks go between operations, but only when enabled', () => {
  for (const nops of [1, 3, 15]) {
    expect(mixedPace((nops << 2) | 2)).toBe((1 + nops) / 2);
    expect(mixedPace(nops << 2)).toBe(mixedPace(0));
  }
});

/** When each of some reads of bank 1 is answered, while its SLM sends data for 300 cycles. */
function readsBesideSlm(bits) {
  const rig = new Rig().set(0xb028, 31, 27, bits);
  const slm = upTo(300).map((dword) => rig.access('slm', 'read', 4 * dword));
  return rig.race(slm, rig.hits('tex', 'read', 8, 1)).of('tex');
}

field('LSLMSQPEND', "SLM holds back the SuperQ's reads for at most so many clocks", () => {
  for (const clocks of [2, 8, 15]) {
    const answers = readsBesideSlm(clocks);
    const gap = (answers[7].at - answers[1].at) / 6;
    expect(gap).toBeGreaterThanOrEqual(clocks);
    expect(gap).toBeLessThanOrEqual(clocks + 1);
  }
});

field('DPSLMALL', "the SuperQ's reads wait until SLM has no more to send", () => {
  expect(readsBesideSlm(8)[7].at).toBeLessThan(100);
  expect(readsBesideSlm(16 | 8)[0].at).toBeGreaterThanOrEqual(300);
});

field('DPSLMALL', "SLM's writes keep the SuperQ waiting too", () => {
  const firstAnswer = (bit) => {
    const rig = new Rig().set(0xb028, 31, 31, bit);
    const slm = upTo(300).map((dword) => rig.access('slm', 'write', 4 * dword));
    return rig.race(slm, rig.hits('tex', 'read', 1, 1)).of('tex')[0].at;
  };
  expect(firstAnswer(0)).toBeLessThan(20);
  expect(firstAnswer(1)).toBeGreaterThanOrEqual(300);
});

field('STARVLIMIT', "a sampler's read passes DC's older reads after 7 clocks, but not DC's writes", () => {
  const placeOfSampler = (bit, kind, lookup = 8) => {
    const rig = new Rig({ lookup, data: 1 }).set(0xb010, 23, 16, 0x10).set(0xb038, 0, 0, bit);
    return orderOf(rig.race([...rig.hits('dc', kind, 8), ...rig.hits('tex', 'read', 1)])).indexOf('t');
  };
  // There are two credits, and the first comes back after one look-up.
  expect([placeOfSampler(0, 'read'), placeOfSampler(1, 'read'), placeOfSampler(1, 'write')]).toEqual([8, 2, 8]);
  expect(placeOfSampler(1, 'read', 4)).toBe(4);
});

field('SQURBRDCAMDIS', 'URB reads of one line overlap, and without the bit go one at a time', () => {
  const pace = (bit) => {
    const rig = new Rig().set(0xb034, 27, 27, bit);
    return rig.race(upTo(288).map(() => rig.access('urb', 'read', 0))).pace;
  };
  expect([pace(1), pace(0)]).toEqual([1, 8]);
});

const fieldsThatAre = (fidelity) =>
  QUEUE_REGISTERS.flatMap(({ offset, fields }) =>
    Object.values(fields)
      .filter((each) => (isOnlyStored(each) ? 'stored' : each.fidelity) === fidelity)
      .map((each) => ({ ...each, offset })),
  );

test('the fields tested here are exactly those that the register table marks as timed', () => {
  expect(new Set(fieldsThatAre('timed').map(({ name }) => name))).toEqual(tested);
});

test('the fields marked as stored change no timing', () => {
  const timing = (rig) => {
    const readers = ['inst', 'state', 'const', 'tex'].map((client) => rig.hits(client, 'read', 30));
    rig.race(...readers, rig.misses('dc', 'atomic', 10), rig.hits('urb', 'write', 30));
    return rig.answers.map(({ client, at }) => [client, at]);
  };
  const expected = timing(new Rig());
  for (const { offset, high, low, initial } of fieldsThatAre('stored')) {
    expect(timing(new Rig().set(offset, high, low, initial ? 0 : 2 ** (high - low + 1) - 1))).toEqual(expected);
  }
});

test('every value of L3SQCREG1 that the manual does not list is a violation, with no timed path too', () => {
  const gpu = powerUp();
  const accepted = (low, count) =>
    upTo(count).filter((content) => {
      gpu.write(0xb010, (low === 16 ? 0x01000000 : 0x01730000) | (content << low));
      return !gpu.rules().includes('reserved-encoding');
    });
  expect(accepted(16, 256)).toEqual(CREDIT_TABLE.map(({ value }) => value));
  expect(accepted(12, 4)).toEqual([0, 1]);
  expect(accepted(10, 4)).toEqual([0, 1, 2, 3]);
  for (const low of [6, 3, 0]) expect(accepted(low, 8)).toEqual([0, 1, 2, 3, 4, 5]);
});

test('a data FIFO deeper than 8 is a violation, and the value that i915 writes is none', () => {
  const gpu = powerUp();
  gpu.write(0xb01c, 0x3c47ff8c);
  expect(gpu.rules()).toEqual([]);
  gpu.write(0xb01c, 0x9c47ff80);
  expect(gpu.violations()).toEqual([{ rule: 'reserved-encoding', detail: 'L3CNTLREG1.DFIFODC = 0x9 is reserved' }]);
});

test('a reserved value acts as the default', () => {
  const pace = (rig) => paceOf(rig, 'misses', 'tex', 'read');
  expect(pace(new Rig().set(0xb010, 23, 0, 0x0031ff))).toBe(pace(new Rig()));
});
