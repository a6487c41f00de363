import type { VNode } from 'preact';
import type { Health } from '../answers.js';

/** A tick, a diamond and a warning triangle, so that health never rests on colour alone. */
const SHAPES: Record<Health, string> = {
  ok: 'M1 8.8 2.8 7 6 10.2 13.2 3 15 4.8 6 13.8z',
  repaired: 'M8 1l7 7-7 7-7-7zM8 5.5 5.5 8 8 10.5 10.5 8z',
  failing: 'M8 .5 16 15H0zM7 6v4.5h2V6zM7 11.7v1.8h2v-1.8z',
};

export function HealthMark({ health }: { health: Health }): VNode {
  return (
    <svg class={`mark ${health}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={SHAPES[health]} fill-rule="evenodd" />
    </svg>
  );
}
