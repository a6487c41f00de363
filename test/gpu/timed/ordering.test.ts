import { describe, expect, test } from 'vitest';
import { upTo } from '../bus.js';
import { Rig, STREAM } from './rig.js';

describe('a bank', () => {
  test('answers a lone request after the sum of its steps', () => {
    const latency = (cache, kind) => {
      const rig = new Rig({ crossbar: 1, lookup: 2, data: 8, memory: 16, fill: 32 });
      return rig.race(rig[cache]('dc', kind, 1)).answers[0].latency;
    };
    expect([latency('hits', 'read'), latency('hits', 'write'), latency('hits', 'atomic')]).toEqual([3, 11, 13]);
    expect(latency('misses', 'read')).toBe(51);
  });

  test('fills no line for an uncacheable read', () => {
    const rig = new Rig({ crossbar: 1, lookup: 2, memory: 16, fill: 32 });
    expect(rig.race([rig.access('dc', 'read', 0, { control: 0 })]).answers[0].latency).toBe(19);
  });

  test('does not take a URB offset for the line at that address', () => {
    const rig = new Rig();
    rig.race([rig.access('dc', 'read', 0), rig.access('urb', 'read', 0)]);
    expect(rig.answers.map(({ client }) => client)).toEqual(['urb', 'dc']);
  });

  test.each(['read', 'write'])('never starts a %s on two 2x clocks in a row', (kind) => {
    const rig = new Rig({ lookup: 2, data: 1 });
    expect(rig.race(rig.hits('dc', kind, 288)).pace).toBe(1);
  });

  test('works beside the other three', () => {
    const rig = new Rig();
    expect(rig.race(...upTo(4).map((bank) => rig.hits('tex', 'read', 72, bank))).pace).toBe(0.25);
  });

  test('takes requests to one line in order, and lets other lines pass', () => {
    const rig = new Rig();
    const [hit] = rig.hits('dc', 'read', 1);
    rig.race([rig.access('dc', 'write', 0), rig.access('dc', 'read', 4), hit]);
    expect(rig.answers.map(({ address }) => address)).toEqual([hit.address, 0, 4]);
  });

  test('keeps URB reads behind an earlier write, and a write behind earlier reads', () => {
    const rig = new Rig();
    const seen = [];
    const read = () => rig.access('urb', 'read', 0, { got: (value) => seen.push(value) });
    const write = (value) => rig.access('urb', 'write', 0, { value });
    rig.race([write(1), read(), read(), write(2), read()]);
    expect(seen).toEqual([1, 1, 2]);
  });

  test("refuses a request to a full ingress queue, and still takes another client's", () => {
    const rig = new Rig();
    expect(
      rig
        .misses('tex', 'read', 9)
        .map((access) => rig.model.offer(access))
        .indexOf(false),
    ).toBe(8);
    expect(rig.model.offer(rig.misses('dc', 'read', 1)[0])).toBe(true);
  });
});

describe('the arbiter lets a younger request overtake only if it leaves the oldest', () => {
  test.each([
    [0x10, 'dc'],
    [0x20, 'tex'],
  ])('a general credit: with SQGHPCI %d, %s is answered first', (credits, first) => {
    // The second write waits for the one data credit.
    const rig = new Rig({ data: 50 }).set(0xb010, 23, 16, credits).set(0xb010, 11, 10, 1);
    rig.race([...rig.hits('dc', 'write', 2), ...rig.hits('tex', 'read', 1)]);
    expect(rig.answers[0].client).toBe(first);
  });

  test.each([
    [1, 'tex'],
    [0, 'urb'],
  ])('an atomics credit: with SQACI %d, %s is answered first', (credits, first) => {
    // Two misses hold the general credits, which DC needs and the URB does not.
    const rig = new Rig().set(0xb010, 23, 16, 0x11).set(0xb010, 13, 12, credits);
    rig.race([...rig.misses('tex', 'read', 2), ...rig.hits('dc', 'atomic', 1), ...rig.hits('urb', 'atomic', 1)]);
    expect(rig.answers[0].client).toBe(first);
  });
});

test('SLM takes an atomic every cycle, and a bubble between two on the same one of its banks', () => {
  const pace = (kind, stride) => {
    const rig = new Rig();
    return rig.race(upTo(288).map((index) => rig.access('slm', kind, stride * index))).pace;
  };
  expect([pace('atomic', 4), pace('atomic', 64), pace('read', 64)]).toEqual([1, 2, 1]);
});

test("SLM's requests wait in DC's queue behind a stalled read, and behind no other client's", () => {
  const slmAnswerAt = (client) => {
    const rig = new Rig({ memory: 1000 }).set(0xb010, 23, 16, 0x10);
    return rig.race([...rig.misses(client, 'read', 3, 1), rig.access('slm', 'read', 0)]).of('slm')[0].at;
  };
  expect(slmAnswerAt('dc')).toBeGreaterThan(1000);
  expect(slmAnswerAt('tex')).toBeLessThan(20);
});

describe('an invalidation', () => {
  const LATENCIES = { crossbar: 1, lookup: 10, memory: 80, fill: 10, invalidation: 1000 };

  test('waits for earlier requests in any bank, then blocks its stream in every bank, and no other stream', () => {
    const rig = new Rig(LATENCIES);
    rig.model.offer(rig.misses('tex', 'read', 1, 3)[0]);
    rig.model.invalidate(STREAM.tex);
    rig.race(rig.misses('tex', 'read', 1, 0), rig.misses('const', 'read', 1, 0));
    expect(rig.of('const')[0].at).toBe(100);
    expect(rig.of('tex').map(({ at }) => Math.floor(at / 10) * 10)).toEqual([100, 1200]);
  });

  test('collapses with its repeats while an earlier one is under way', () => {
    const cycles = (count) => {
      const { model } = new Rig(LATENCIES);
      for (const _ of upTo(count)) model.invalidate(STREAM.tex);
      model.finish();
      return Math.floor(model.cycles / 1000);
    };
    expect([1, 2, 3, 50].map(cycles)).toEqual([1, 2, 2, 2]);
  });

  test('that is a flush walks twice the ways in each bank of a low-bandwidth pool', () => {
    const cycles = (lowBandwidth) => {
      const { model } = new Rig(LATENCIES, { slm: 16, urb: 8, dc: 8, ro: 16 }).set(0xb020, 27, 27, lowBandwidth);
      model.invalidate(STREAM.dc);
      model.finish();
      return model.cycles;
    };
    expect(cycles(1) - cycles(0)).toBe(8 * 32);
  });

  test("that is a flush blocks every client, while it walks DC's ways and its writes reach memory", () => {
    const rig = new Rig(LATENCIES);
    rig.gpu.l3.write('dc', 0, 7);
    rig.model.invalidate(STREAM.dc);
    rig.race(rig.hits('tex', 'read', 1), rig.hits('urb', 'read', 1, 0), [rig.access('slm', 'read', 0)]);
    const flush = 1000 + 16 * 32 + 80;
    expect(rig.answers.map(({ client, at }) => [client, at >= flush && at < flush + 15])).toEqual([
      ['slm', true],
      ['tex', true],
      ['urb', true],
    ]);
    expect(rig.gpu.memory.read(0)).toBe(7);
  });
});
