import type { VNode } from 'preact';
import type { Health, ParityEvent, Status } from '../answers.js';
import { useAnswer, useDaemon } from '../polling.js';
import { rateOf } from '../series.js';
import { distance, grouped, momentOf } from '../wording.js';
import { NEWEST_EVENTS } from './events.js';
import { HealthMark } from './health-mark.js';

const MEANINGS: Record<Health, string> = {
  ok: 'No parity error is on record.',
  repaired: 'There have been errors, and none needs attention.',
  failing: '',
};

type Total = readonly [name: string, value: string, detail: string];

export function Summary(): VNode {
  const { status, time } = useDaemon();
  const { health, reasons, warnings, errors, background } = status;
  const { answer: events = [] } = useAnswer<ParityEvent[]>(NEWEST_EVENTS);
  return (
    <section class="summary" aria-label="Health and totals">
      <div class={`panel health ${health}`}>
        <h2 aria-live="polite">
          <HealthMark health={health} /> {health}
        </h2>
        {reasons.length === 0 ? (
          <p>{MEANINGS[health]}</p>
        ) : (
          <ul>
            {reasons.map((reason) => (
              <li key={reason}>{reason}</li>
            ))}
          </ul>
        )}
        {errors > 0 && <p>{background.explanation}</p>}
        {warnings.map((warning) => (
          <p key={warning}>
            <strong>Warning:</strong> {warning}
          </p>
        ))}
      </div>
      <dl class="panel totals">
        {totalsOf(status, events, time).map(([name, value, detail]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd class="value">{value}</dd>
            <dd>{detail}</dd>
          </div>
        ))}
      </dl>
    </section>
  );
}

function totalsOf(status: Status, events: readonly ParityEvent[], now: number): Total[] {
  const { errors, unacknowledged, pending, resets, sparesLeft, subbanks, lastError, jobs } = status;
  const unstored = pending > 0 ? `, ${grouped(pending)} more to be stored` : '';
  const rate = rateOf(events, now);
  const totals: Total[] = [
    ['Errors', grouped(errors), `${grouped(unacknowledged)} not acknowledged${unstored}`],
    lastError === null
      ? ['Last error', errors > 0 ? 'undated' : 'never', '']
      : ['Last error', distance(lastError, now), momentOf(lastError)],
    ['Error rate', rate?.text ?? '–', rate ? `of the last ${rate.events}` : ''],
    ['Spares left', grouped(sparesLeft), `of ${subbanks.flatMap(({ spares }) => spares).length}`],
    ['Resets', grouped(resets), ''],
  ];
  if (jobs === null || jobs.correct + jobs.corrupt + jobs.failed === 0) return totals;
  const spoiled = `${grouped(jobs.corrupt)} corrupt, ${grouped(jobs.failed)} failed`;
  return [...totals, ['Correct jobs', grouped(jobs.correct), spoiled]];
}
