import type { VNode } from 'preact';
import type { Day, Status } from '../answers.js';
import { useAnswer, useDaemon } from '../polling.js';
import { monthOnMonth } from '../series.js';
import { distance, grouped, momentOf } from '../wording.js';
import { HealthBanner } from './health-banner.js';
import { type Total, Totals } from './totals.js';

export function Summary(): VNode {
  const { status, time } = useDaemon();
  const { answer: days } = useAnswer('days');
  return (
    <section class="summary" aria-label="Health and totals">
      <HealthBanner />
      <div class="panel">
        <Totals totals={totalsOf(status, days, time)} />
      </div>
    </section>
  );
}

function totalsOf(status: Status, days: readonly Day[] | undefined, now: number): Total[] {
  const { errors, unacknowledged, pending, resets, lastError, jobs, jobsLost } = status;
  const unstored = pending ? `, ${grouped(pending)} more to be stored` : '';
  const months = days && monthOnMonth(days, now);
  const spares = status.subbanks.flatMap((subbank) => subbank.spares).length;
  const retired = status.sparesRetired > 0 ? `, ${status.sparesRetired} retired` : '';
  const totals: Total[] = [
    ['Errors', grouped(errors), `${grouped(unacknowledged)} not acknowledged${unstored}`],
    ['Last 30 days', months ? grouped(months.last) : '–', months ? `${grouped(months.before)} in the 30 before` : ''],
    lastError === null
      ? ['Last error', errors > 0 ? 'undated' : 'never', '']
      : ['Last error', distance(lastError, now), momentOf(lastError)],
    ['Spares on defects', grouped(status.sparesOnDefects), `of ${spares}${retired}`],
    ['Resets', grouped(resets), ''],
  ];
  // Linux does not tell us of the jobs that a reset kills.
  if (status.backend !== 'sim') return totals;
  const hasRun = jobs && jobs.correct + jobs.corrupt + jobs.failed > 0;
  const sinceStart = hasRun
    ? `${grouped(jobs.correct)} correct and ${grouped(jobs.corrupt)} corrupt since the start`
    : '';
  return [...totals, ['Jobs lost', grouped(jobsLost), sinceStart]];
}
