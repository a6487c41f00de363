import type { VNode } from 'preact';
import { useDaemon } from '../polling.js';
import { distance, momentOf } from '../wording.js';
import { Panel } from './panel.js';

export function Schedules(): VNode {
  const { status, time } = useDaemon();
  const { schedules = [] } = status;
  const when = (moment: string): VNode => (
    <time dateTime={moment} title={`${momentOf(moment)} UTC`}>
      {distance(moment, time)}
    </time>
  );
  return (
    <Panel title="Schedules">
      {schedules.length === 0 && <p class="empty">The configuration file schedules nothing.</p>}
      <ul class="schedules">
        {schedules.map(({ name, cron, last, next }) => (
          <li key={name}>
            <strong>{name}</strong> <code class="note">{cron}</code>
            <span>{next ? <>next {when(next)}</> : 'never again'}</span>
            <p class={last?.ok === false ? 'trouble' : 'note'}>
              {last ? (
                <>
                  {last.ok ? 'Ran' : 'Failed'} {when(last.time)}: {last.result}
                </>
              ) : (
                'Has not run yet'
              )}
            </p>
          </li>
        ))}
      </ul>
    </Panel>
  );
}
