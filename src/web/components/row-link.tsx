import type { ComponentChildren, VNode } from 'preact';
import type { Place } from '../answers.js';
import { hasSlices, historyLink } from '../places.js';
import { useDaemon } from '../polling.js';
import type { Column } from './table.js';

/** Leads to the row's life. */
export function RowLink({ place, row, children }: { place: Place; row: number; children?: ComponentChildren }): VNode {
  const { view, status } = useDaemon();
  return <a href={historyLink(view, status, place, row)}>{children ?? row}</a>;
}

export function usePlaceColumns(): Column<Place & { row: number }>[] {
  const column = (heading: string, part: keyof Place): Column<Place> => {
    return { heading, class: 'number', labelled: true, cell: (place) => place[part] };
  };
  return [
    ...(hasSlices(useDaemon().status) ? [column('Slice', 'slice')] : []),
    column('Bank', 'bank'),
    column('Sub-bank', 'subbank'),
    { heading: 'Row', class: 'number', labelled: true, cell: (item) => <RowLink place={item} row={item.row} /> },
  ];
}
