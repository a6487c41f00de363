import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { isOneRow } from '../places.js';
import { useDaemon } from '../polling.js';
import { Changes, SparesThen } from './changes.js';
import { FilteredChart } from './errors-over-time.js';
import { EventPages } from './events.js';
import { FilterForm } from './filter-form.js';
import { RowLife, WorstRows } from './rows.js';

/** A device's past, under one filter. With a filter of one row, it is that row's life. */
export function History(): VNode {
  const { view, status } = useDaemon();
  const oneRow = isOneRow(view, status);
  // A link far down a table leads here without a new page being loaded.
  useEffect(() => scrollTo(0, 0), [view.bank, view.subbank, view.row]);
  return (
    <>
      <FilterForm />
      {oneRow && <RowLife />}
      <div class="whole">
        <FilteredChart />
      </div>
      <EventPages />
      <div class="stack side">
        {!oneRow && <WorstRows />}
        <Changes />
        {view.until && <SparesThen />}
      </div>
    </>
  );
}
