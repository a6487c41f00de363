import type { ComponentChildren, VNode } from 'preact';

interface Props {
  readonly title: string;
  /** Shown beside the title. */
  readonly aside?: ComponentChildren;
  /** Why its data could not be fetched. */
  readonly problem?: string;
  readonly children: ComponentChildren;
}

export function Panel({ title, aside, problem, children }: Props): VNode {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {problem && <p class="problem">The daemon refuses: {problem}.</p>}
      {children}
    </section>
  );
}
