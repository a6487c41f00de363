import type { VNode } from 'preact';
import { linkTo } from '../address.js';
import type { ParityEvent } from '../answers.js';
import { useAnswer, useDaemon } from '../polling.js';
import { PAGE_EVENTS } from '../routes.js';
import { grouped, momentOf } from '../wording.js';
import { Panel } from './panel.js';
import { usePlaceColumns } from './row-link.js';
import { type Column, Table } from './table.js';

interface Props {
  readonly events?: readonly ParityEvent[];
  readonly empty: string;
  readonly unfolded?: boolean;
}

export function EventTable({ events, empty, unfolded }: Props): VNode {
  const columns: Column<ParityEvent>[] = [
    { heading: 'Event', class: 'number', labelled: true, cell: ({ id }) => id },
    { heading: 'Time (UTC)', cell: ({ time }) => momentOf(time) },
    ...usePlaceColumns(),
    { heading: 'Found by', labelled: true, cell: ({ foundBy }) => foundBy },
    { heading: 'Outcome', class: 'prose', cell: outcomeOf },
  ];
  return (
    <Table
      label="Newest first"
      columns={columns}
      items={events}
      keyOf={({ id }) => id}
      empty={empty}
      unfolded={unfolded}
      wide
    />
  );
}

/** Each page starts after an event, so new errors never shift a page that is being read. */
export function EventPages(): VNode {
  const { view } = useDaemon();
  const { answer, problem } = useAnswer('events');
  const turned = view.before?.split(',') ?? [];
  const events = answer?.slice(0, PAGE_EVENTS);
  const pageLink = (text: string, before: readonly (string | number | undefined)[], enabled: boolean): VNode =>
    enabled ? <a href={linkTo({ ...view, before: before.join() })}>{text}</a> : <span class="note">{text}</span>;
  const pager = (
    <nav class="controls" aria-label="Pages of events">
      {pageLink('Newest', [], turned.length > 0)}
      {pageLink('Newer', turned.slice(0, -1), turned.length > 0)}
      <strong>Page {grouped(turned.length + 1)}</strong>
      {pageLink('Older', [...turned, events?.at(-1)?.id], answer !== undefined && answer.length > PAGE_EVENTS)}
    </nav>
  );
  return (
    <Panel title="Events" aside={pager} problem={problem}>
      {!problem && <EventTable events={events} empty="No stored event matches. Pruned errors have none." unfolded />}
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
