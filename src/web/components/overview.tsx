import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { goTo, linkTo } from '../address.js';
import type { Place } from '../answers.js';
import { hasSlices, startingSubbank } from '../places.js';
import { useAnswer, useDaemon } from '../polling.js';
import { PAGE_EVENTS } from '../routes.js';
import { fittingRange, RANGES } from '../series.js';
import { Defects } from './defects.js';
import { RangeChart } from './errors-over-time.js';
import { EventTable } from './events.js';
import { InjectForm } from './inject-form.js';
import { Panel } from './panel.js';
import { Registers } from './registers.js';
import { SubbankRows } from './rows.js';
import { Schedules } from './schedules.js';
import { SubbankMap } from './subbank-map.js';
import { Summary } from './summary.js';

/** A device as it is now. */
export function Overview(): VNode {
  const { status, view, time } = useDaemon();
  const { answer: days } = useAnswer('days');
  const events = useAnswer('events');
  const chosen = startingSubbank(view, status);
  const range = RANGES.find((each) => each === view.range) ?? (days && fittingRange(days, status, time));
  const choose = ({ slice, bank, subbank }: Place): void =>
    goTo({ ...view, ...(hasSlices(status) && { slice }), bank, subbank, range }, { replace: true });
  // What the page opened on goes into the address, so that it stays put while errors arrive.
  useEffect(() => {
    if (range && (view.range !== range || view.bank !== String(chosen.bank))) choose(chosen);
  });
  const isServed = status.pid !== null;
  return (
    <>
      <Summary />
      <SubbankMap chosen={chosen} choose={choose} />
      <SubbankRows chosen={chosen} />
      <div class={isServed ? 'stack' : 'stack whole'}>
        {status.silicon && <Defects silicon={status.silicon} />}
        <RangeChart range={range} />
        <Panel
          title="Live events"
          aside={
            <span class="note">
              The newest {PAGE_EVENTS}. <a href={linkTo({ page: 'history', device: view.device })}>Browse them all</a>
            </span>
          }
          problem={events.problem}
        >
          <EventTable events={events.answer} empty="No events. Each parity error appears here as it is recorded." />
        </Panel>
      </div>
      {isServed && (
        <>
          <Panel title="Inject a fault">
            {status.backend === 'sim' ? (
              <InjectForm chosen={chosen} choose={choose} />
            ) : (
              <p class="note">
                This daemon serves a real card through Linux i915, and faults can be planted only in the simulated GPU.
                To try one, start <code>l3dpf daemon</code> without <code>--backend i915</code>.
              </p>
            )}
          </Panel>
          <Registers chosen={chosen} />
          <Schedules />
        </>
      )}
    </>
  );
}
