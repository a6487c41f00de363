import type { VNode } from 'preact';
import type { Subbank } from '../answers.js';
import type { Choice } from '../places.js';
import { compact, nameOf, plural } from '../wording.js';
import { HealthMark } from './health-mark.js';

export function SubbankCell({ subbank, chosen, choose }: Choice & { subbank: Subbank }): VNode {
  const { health, errors, spares } = subbank;
  const description = describe(subbank);
  return (
    <label class={`cell ${health}`} title={description}>
      <input
        type="radio"
        name="chosen"
        aria-label={description}
        checked={subbank === chosen}
        onChange={() => choose(subbank)}
      />
      <span class="count" aria-hidden="true">
        <HealthMark health={health} />
        {errors > 0 && compact(errors)}
      </span>
      {spares.map(({ row, bad }, spare) => (
        <span key={spare} class={`spare${row === null ? ' free' : ''}${bad ? ' bad' : ''}`} aria-hidden="true">
          {row}
        </span>
      ))}
    </label>
  );
}

function describe(subbank: Subbank): string {
  const { health, errors, unservedRows, spares } = subbank;
  const uses = spares.map(({ row, bad }, spare) => {
    return `spare ${spare} ${row === null ? 'is free' : `serves row ${row}`}${bad ? ' and is bad' : ''}`;
  });
  const parts = [health, ...(unservedRows > 0 ? ['exhausted'] : []), plural(errors, 'error'), ...uses];
  return `${nameOf(subbank)}: ${parts.join(', ')}`;
}
