import { expect, test } from 'vitest';
import { planEpisodes, scriptOf } from '../../../../src/ports/qemu/soak/plan.js';

const scripts = (seed: number, faults: number) => [...planEpisodes(seed, faults)].map(scriptOf);

test.each([1, 2, 6, 7, 30, 201, 1000])('a campaign of %i faults plants that many', (faults) => {
  expect(
    scripts(1, faults)
      .join('')
      .match(/\bfault /g),
  ).toHaveLength(faults);
  expect([...planEpisodes(1, faults)].flat().reduce((sum, round) => sum + round.faults, 0)).toBe(faults);
});

test('the seed decides the steps', () => {
  expect(scripts(5, 300)).toEqual(scripts(5, 300));
  expect(scripts(5, 300)).not.toEqual(scripts(6, 300));
});

test('even seven faults meet every kind of disturbance', () => {
  for (const step of ['start ', ':1.5 ', 'hang ', 'kill_daemon', 'reload_i915'])
    expect(scripts(3, 7)[0]).toContain(step);
});

test('no sub-bank gets more stuck rows than it has spares', () => {
  for (const script of scripts(1, 4000)) {
    const subbanks = [...script.matchAll(/fault stuck-. (\d \d) /g)].map(([, subbank]) => subbank);
    expect(subbanks.filter((subbank) => subbanks.filter((other) => other === subbank).length > 2)).toEqual([]);
  }
});
