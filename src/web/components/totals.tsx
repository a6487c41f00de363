import type { ComponentChildren, VNode } from 'preact';

export type Total = readonly [name: string, value: ComponentChildren, detail: string];

export function Totals({ totals }: { totals: readonly Total[] }): VNode {
  return (
    <dl class="totals">
      {totals.map(([name, value, detail]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd class="value">{value}</dd>
          <dd>{detail}</dd>
        </div>
      ))}
    </dl>
  );
}
