import type { VNode } from 'preact';
import type { Subbank } from '../answers.js';
import type { Choice } from '../places.js';
import { compact, nameOf, plural } from '../wording.js';
import { HealthMark } from './health-mark.js';

export function SubbankCell({ subbank, chosen, choose }: Choice & { subbank: Subbank }): VNode {
  const { health, errors, spares } = subbank;
  const description = describe(subbank);
  const isStillWrong = subbank.acknowledged.rows.length + subbank.acknowledged.spares.length > 0;
  return (
    <label class={`cell ${health}${isStillWrong ? ' acknowledged' : ''}`} title={description}>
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
      {spares.map(({ row }, spare) => (
        <span key={spare} class={`spare ${stateOf(subbank, spare)}`} aria-hidden="true">
          {row}
        </span>
      ))}
    </label>
  );
}

/** Acknowledging a bad spare does not make it good. */
function stateOf({ spares, retiredSpares, acknowledged }: Subbank, spare: number): 'retired' | 'bad' | 'free' | 'used' {
  if (retiredSpares.includes(spare)) return 'retired';
  if (spares[spare].bad || acknowledged.spares.includes(spare)) return 'bad';
  return spares[spare].row === null ? 'free' : 'used';
}

function describe(subbank: Subbank): string {
  const { health, errors, unservedRows, acknowledged, spares } = subbank;
  const uses = spares.map(({ row }, spare) => {
    const state = stateOf(subbank, spare);
    if (state === 'retired') return `spare ${spare} is retired`;
    return `spare ${spare} ${row === null ? 'is free' : `serves row ${row}`}${state === 'bad' ? ' and is bad' : ''}`;
  });
  const exhausted =
    unservedRows > 0 ? ['exhausted'] : acknowledged.rows.length > 0 ? ['exhausted and acknowledged'] : [];
  return `${nameOf(subbank)}: ${[health, ...exhausted, plural(errors, 'error'), ...uses].join(', ')}`;
}
