import type { VNode } from 'preact';
import type { ParityEvent } from '../answers.js';
import { numbersOf } from '../places.js';
import { useAnswer, useDaemon } from '../polling.js';
import { momentOf } from '../wording.js';
import { Panel } from './panel.js';
import { type Column, Table } from './table.js';

const MOST_EVENTS = 50;
export const NEWEST_EVENTS = `events?limit=${MOST_EVENTS}`;

export function Events(): VNode {
  const { status } = useDaemon();
  const { answer, problem } = useAnswer<ParityEvent[]>(NEWEST_EVENTS);
  const slice: Column<ParityEvent> = { heading: 'Slice', class: 'number', cell: (event) => event.slice };
  const columns: Column<ParityEvent>[] = [
    { heading: 'Time (UTC)', cell: ({ time }) => momentOf(time) },
    ...(numbersOf(status, 'slice').length > 1 ? [slice] : []),
    { heading: 'Bank', class: 'number', cell: ({ bank }) => bank },
    { heading: 'Sub-bank', class: 'number', cell: ({ subbank }) => subbank },
    { heading: 'Row', class: 'number', cell: ({ row }) => row },
    { heading: 'Found by', cell: ({ foundBy }) => foundBy },
    { heading: 'Outcome', cell: outcomeOf },
  ];
  return (
    <Panel title="Live events" aside={<span class="note">The newest {MOST_EVENTS}</span>} problem={problem}>
      <Table
        label="Newest first"
        columns={columns}
        items={answer}
        keyOf={({ id }) => id}
        empty="No events. Each parity error appears here as it is recorded."
      />
    </Panel>
  );
}

function outcomeOf(event: ParityEvent): VNode {
  const { action, spare, displaced } = event;
  const kept = action === 'kept' ? `keeps spare ${spare}` : 'no spare';
  const notes = [
    displaced !== null && `taken from row ${displaced}`,
    event.reset && `${event.reset} reset`,
    event.acknowledged && 'acknowledged',
  ];
  return (
    <>
      {event.onSpare && <strong class="trouble">error in the spare, </strong>}
      {action === 'remapped' ? <strong>given spare {spare}</strong> : kept}
      <span class="note">{notes.map((note) => note && `, ${note}`)}</span>
    </>
  );
}
