import { expect, test } from 'vitest';
import { Clock } from '../../src/gpu/clock.js';

function clockWith(...delays: number[]) {
  const clock = new Clock();
  const fired: number[] = [];
  for (const delay of delays) clock.timer(() => fired.push(clock.now)).start(delay);
  return { clock, fired };
}

test('timers fire in order, each at its own time', () => {
  const { clock, fired } = clockWith(30, 10, 20, 31);
  clock.advance(30);
  expect([fired, clock.now, clock.idle]).toEqual([[10, 20, 30], 30, false]);
});

test('time stops early when the condition holds', () => {
  const { clock, fired } = clockWith(10, 20);
  expect(clock.advance(100, () => fired.length === 1)).toBe(10);
});

test('waiting for ever ends with the last timer', () => {
  const { clock } = clockWith(10, 20);
  expect([clock.advance(Number.POSITIVE_INFINITY), clock.idle]).toEqual([20, true]);
});

test('a timer is exact to the nanosecond after ten years', () => {
  const { clock } = clockWith(1);
  clock.advance(3.2e17);
  clock.timer(() => {}).start(3);
  clock.advance(2);
  expect(clock.idle).toBe(false);
  clock.advance(1);
  expect(clock.idle).toBe(true);
});
