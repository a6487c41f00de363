import fc from 'fast-check';
import { expect, test } from 'vitest';
import { upTo } from '../bus.js';
import { CREDIT_TABLE, Rig, STREAM } from './rig.js';

const check = (property, options = {}) => fc.assert(property, { seed: 7, numRuns: 60, ...options });
const many = (item) => fc.array(item, { minLength: 20, maxLength: 200, size: 'max' });

const READERS = ['inst', 'state', 'const', 'tex'];
/** Few ways, so that lines are evicted all the time. */
const WAYS = { slm: 16, urb: 1, dc: 1, ro: 2 };

const cycles = fc.integer({ min: 1, max: 30 });
const latencies = fc.record({ lookup: cycles, data: cycles, memory: cycles, fill: cycles, invalidation: cycles });
const settings = fc.record({
  credits: fc.constantFrom(...CREDIT_TABLE),
  atomics: fc.nat(1),
  data: fc.nat(3),
  limits: fc.tuple(fc.nat(5), fc.nat(5), fc.nat(5)),
  pools: fc.nat(0x1ffff),
  priorities: fc.nat(0xffff),
  nops: fc.nat(15),
  slm: fc.nat(31),
  overlap: fc.nat(1),
});

function program(rig, { credits, atomics, data, limits, pools, priorities, nops, slm, overlap }) {
  const limitBits = (limits[0] << 6) | (limits[1] << 3) | limits[2];
  rig.set(0xb010, 23, 0, (credits.value << 16) | (atomics << 12) | (data << 10) | limitBits);
  rig.set(0xb014, 16, 0, pools).set(0xb018, 15, 0, priorities).set(0xb01c, 6, 1, nops);
  return rig.set(0xb028, 31, 27, slm).set(0xb034, 27, 27, overlap);
}

const kind = fc.constantFrom('read', 'write', 'atomic');
const address = fc
  .tuple(fc.nat(3), fc.nat(1), fc.nat(1))
  .map(([tag, bank, word]) => (tag << 13) + 64 * bank + 4 * word);
const ADDRESSES = upTo(16).map((index) => ((index >> 2) << 13) + 64 * ((index >> 1) & 1) + 4 * (index & 1));
const OFFSETS = [0, 4, 64, 128];
const value = fc.nat(1e6);
const request = fc.oneof(
  fc.record({ client: fc.constant('dc'), kind, address, value, control: fc.constantFrom(1, 1, 1, 0) }),
  fc.record({ client: fc.constantFrom(...READERS), kind: fc.constant('read'), address }),
  fc.record({ client: fc.constantFrom('urb', 'slm'), kind, address: fc.constantFrom(...OFFSETS), value }),
);
const step = fc.oneof(
  { weight: 15, arbitrary: request },
  { weight: 1, arbitrary: fc.record({ streams: fc.integer({ min: 1, max: 31 }) }) },
);

/** Drops each access that would race: DC's writes and another stream's reads of a line need a flush between them. */
function raceFree(steps) {
  const used = new Map();
  return steps.filter(({ streams, client, kind, address }) => {
    if (streams & STREAM.dc) used.clear();
    if (!READERS.includes(client) && (client !== 'dc' || kind === 'read')) return true;
    if (!used.has(address >> 6)) used.set(address >> 6, client === 'dc');
    return used.get(address >> 6) === (client === 'dc');
  });
}

test('race-free work reads and leaves the same data with timing as without, under any settings', () => {
  const outcome = (rig, steps, send, invalidate) => {
    const returned = [];
    for (const [index, step] of steps.entries()) {
      const got = (value) => {
        returned[index] = value;
      };
      if (step.streams) invalidate(step.streams);
      else send(rig.access(step.client, step.kind, step.address, { ...step, got }));
    }
    invalidate(31);
    rig.model.finish();
    const local = OFFSETS.flatMap((offset) => ['urb', 'slm'].map((client) => rig.gpu.l3.read(client, offset)));
    return { returned, local, memory: ADDRESSES.map((at) => rig.gpu.memory.read(at)), rules: rig.gpu.rules() };
  };
  check(
    fc.property(latencies, settings, many(step).map(raceFree), (latencies, settings, steps) => {
      const timed = program(new Rig(latencies, WAYS), settings);
      const untimed = new Rig({}, WAYS);
      const { model } = timed;
      const { cache } = untimed.gpu.l3;
      expect(outcome(timed, steps, model.submit.bind(model), model.invalidate.bind(model))).toEqual(
        outcome(untimed, steps, (access) => access.effect(), cache.invalidate.bind(cache)),
      );
    }),
  );
});

function send(rig, step) {
  if (step.streams) rig.model.invalidate(step.streams);
  else rig.model.submit(rig.access(step.client, step.kind, step.address, step));
}

const NONE_LENT = upTo(4).map(() => ({ general: 0, highPriority: 0, atomics: 0, data: 0 }));
const lentBy = (rig) => rig.model.queues.map(({ credits }) => credits.lent);

test('no more credits are lent than the register gives, all come back, and each request is answered once', () => {
  check(
    fc.property(latencies, settings, many(step), (latencies, settings, steps) => {
      const rig = program(new Rig(latencies, WAYS), settings);
      const { credits, atomics, data } = settings;
      const given = { general: credits.general, highPriority: credits.high, atomics: 2 - atomics, data: data || 4 };
      for (const step of steps) {
        send(rig, step);
        const wrong = lentBy(rig)
          .flatMap(Object.entries)
          .filter(([name, lent]) => lent < 0 || lent > given[name]);
        expect(wrong).toEqual([]);
      }
      rig.model.finish();
      expect(lentBy(rig)).toEqual(NONE_LENT);
      expect(new Set(rig.answers.map(({ effect }) => effect)).size).toBe(rig.answers.length);
      expect(rig.answers).toHaveLength(steps.filter(({ client }) => client).length);
    }),
  );
});

test('credits all come back when the registers change, or a reset comes, under running work', () => {
  const phase = fc.record({ settings, steps: fc.array(step, { maxLength: 60, size: 'max' }), reset: fc.boolean() });
  check(
    fc.property(latencies, fc.array(phase, { minLength: 2, maxLength: 4 }), (latencies, phases) => {
      const rig = new Rig(latencies, WAYS);
      for (const { settings, steps, reset } of phases) {
        if (reset) rig.model.abort();
        program(rig, settings);
        for (const step of steps) send(rig, step);
      }
      rig.model.finish();
      expect(lentBy(rig)).toEqual(NONE_LENT);
    }),
  );
});

/** The most cycles for which any request was the oldest one unanswered. */
function longestAsOldest(offered, answers) {
  const answeredAt = new Map(answers.map(({ effect, at }) => [effect, at]));
  let since = 0;
  let longest = 0;
  for (const { effect } of offered) {
    longest = Math.max(longest, answeredAt.get(effect) - since);
    since = Math.max(since, answeredAt.get(effect));
  }
  return longest;
}

test('at default settings no request starves, while any clients keep one bank full', () => {
  // A starved request would become the oldest and stay so. Beside SLM a bank may send only one read in 8 cycles,
  // so a round of the pools' 240 turns can take 1,920: the oldest request gets two of those.
  const LONGEST_AS_OLDEST = 4000;
  const source = (client) =>
    fc.record({
      client: fc.constant(client),
      kind: READERS.includes(client) ? fc.constant('read') : kind,
      lines: fc.constantFrom(1, 3, 40, 4000),
    });
  const sources = fc.tuple(...[...READERS, 'dc', 'urb', 'slm'].map(source));
  // DC's atomic needs two kinds of credit, and each of the others is after one of them.
  const squeezed = [
    { client: 'tex', kind: 'read', lines: 3 },
    { client: 'dc', kind: 'atomic', lines: 1 },
    { client: 'urb', kind: 'atomic', lines: 1 },
  ];
  const busy = sources.chain((all) => fc.subarray(all, { minLength: 2 }));
  check(
    fc.property(busy, (sources) => {
      const slm = sources.some(({ client }) => client === 'slm');
      const rig = new Rig({}, slm ? undefined : { urb: 32, dc: 16, ro: 16 });
      const sent = sources.map(() => 0);
      const next = ({ client, kind, lines }, count) => {
        if (client === 'slm') return rig.access(client, kind, 4 * (count % lines));
        if (client === 'urb') return rig.access(client, kind, 256 * (count % Math.min(lines, 256)) + 64);
        return rig.access(client, kind, (STREAM[client] << 24) + 256 * (count % lines) + 64);
      };
      const offered = [];
      while (rig.model.cycles < 2 * LONGEST_AS_OLDEST) {
        for (const [index, each] of sources.entries()) {
          for (let access = next(each, sent[index]); rig.model.offer(access); access = next(each, ++sent[index])) {
            offered.push(access);
          }
        }
        rig.model.run(1);
      }
      rig.model.finish();
      expect(rig.answers).toHaveLength(offered.length);
      expect(longestAsOldest(offered, rig.answers)).toBeLessThan(LONGEST_AS_OLDEST);
    }),
    { numRuns: 15, examples: [[squeezed]] },
  );
});

test('no read issued after an invalidation returns older data', () => {
  const reader = fc.constantFrom(...READERS);
  const event = fc.oneof(
    { weight: 6, arbitrary: fc.record({ read: reader, address }) },
    { weight: 3, arbitrary: fc.record({ writer: fc.constant(true), address }) },
    { weight: 2, arbitrary: fc.record({ invalidate: fc.subarray(READERS, { minLength: 1 }) }) },
  );
  // Either the CPU writes memory behind the cache, or DC writes and each invalidation comes with a flush.
  check(
    fc.property(latencies, settings, fc.boolean(), many(event), (latencies, settings, byDc, events) => {
      const rig = program(new Rig(latencies), settings);
      const newest = new Map();
      const owed = Object.fromEntries(READERS.map((name) => [name, new Map()]));
      const stale = [];
      for (const [version, { read, writer, invalidate, address }] of events.entries()) {
        if (writer) {
          newest.set(address, version);
          if (byDc) rig.model.submit(rig.access('dc', 'write', address, { value: version }));
          else rig.gpu.memory.write(address, version);
        } else if (read) {
          const least = owed[read].get(address) ?? 0;
          rig.model.submit(rig.access(read, 'read', address, { got: (seen) => seen < least && stale.push(version) }));
        } else {
          for (const name of invalidate) owed[name] = new Map(newest);
          rig.model.invalidate(invalidate.reduce((bits, name) => bits | STREAM[name], byDc ? STREAM.dc : 0));
        }
      }
      rig.model.finish();
      expect(stale).toEqual([]);
      expect(rig.answers.filter(({ kind }) => kind === 'read')).toHaveLength(events.filter(({ read }) => read).length);
    }),
  );
});
