import type { VNode } from 'preact';
import type { Row, Subbank } from '../answers.js';
import { useAnswer, useDaemon } from '../polling.js';
import { distance, grouped, momentOf, nameOf, plural } from '../wording.js';
import { Panel } from './panel.js';
import { type Column, Table } from './table.js';

const MOST_ROWS = 100;

export function Rows({ chosen }: { chosen: Subbank }): VNode {
  const { time } = useDaemon();
  const { slice, bank, subbank, unservedRows } = chosen;
  const route = `rows?slice=${slice}&bank=${bank}&subbank=${subbank}&limit=${MOST_ROWS}`;
  const { answer: rows, problem } = useAnswer<Row[]>(route);
  const columns: Column<Row>[] = [
    { heading: 'Row', class: 'number', cell: ({ row }) => row },
    { heading: 'Errors', class: 'prose', cell: (row) => tally(row, rows?.[0].count ?? row.count) },
    { heading: 'Remap', cell: ({ spare }) => describeSpare(chosen, spare) },
    {
      heading: 'Last error',
      cell: ({ lastError }) => (
        <span title={momentOf(lastError)}>{lastError ? distance(lastError, time) : 'undated'}</span>
      ),
    },
  ];
  return (
    <Panel title="Rows" aside={<strong>{nameOf(chosen)}</strong>} problem={problem}>
      {unservedRows > 0 && (
        <p class="problem">Exhausted: no spare for {plural(unservedRows, 'repeatedly failing row')}.</p>
      )}
      <Table
        label="Ranked by lifetime count"
        columns={columns}
        items={rows}
        keyOf={({ row }) => row}
        empty="No row of this sub-bank has had an error."
      />
      {Boolean(rows?.length) && (
        <p class="note">
          {rows?.[0].verdict === 'defect'
            ? 'A bold count is more than chance explains.'
            : 'Each of these counts could be chance.'}
        </p>
      )}
      {rows?.length === MOST_ROWS && (
        <p class="note">
          These are the top {MOST_ROWS}. <code>l3dpf rows --limit 0</code> lists them all.
        </p>
      )}
    </Panel>
  );
}

function tally({ count, verdict }: Row, highest: number): VNode {
  return (
    <span class={`tally ${verdict}`} title={verdict === 'defect' ? 'More than chance explains' : 'Could be chance'}>
      <span>{grouped(count)}</span>
      <span class="bar" style={{ '--share': count / highest }} />
    </span>
  );
}

function describeSpare({ spares }: Subbank, spare: number | null): VNode {
  if (spare === null) return <span class="note">none</span>;
  return spares[spare].bad ? <strong class="trouble">bad spare {spare}</strong> : <span>spare {spare}</span>;
}
