import type { VNode } from 'preact';
import type { Row, Subbank } from '../answers.js';
import { historyLink, startingSubbank } from '../places.js';
import { useAnswer, useDaemon } from '../polling.js';
import { MAX_ROWS } from '../routes.js';
import { distance, grouped, momentOf, nameOf, plural } from '../wording.js';
import { Panel } from './panel.js';
import { RowLink, usePlaceColumns } from './row-link.js';
import { type Column, Table } from './table.js';
import { type Total, Totals } from './totals.js';

export function SubbankRows({ chosen }: { chosen: Subbank }): VNode {
  const { time, view, status } = useDaemon();
  const { answer: rows, problem } = useAnswer('rows');
  const columns: Column<Row>[] = [
    { heading: 'Row', class: 'number', cell: ({ row }) => <RowLink place={chosen} row={row} /> },
    tallyColumn(rows),
    { heading: 'Remap', cell: ({ spare }) => describeSpare(chosen, spare) },
    {
      heading: 'Last error',
      cell: ({ lastError }) => (
        <span title={momentOf(lastError)}>{lastError ? distance(lastError, time) : 'undated'}</span>
      ),
    },
  ];
  const unserved = chosen.unservedRows + chosen.acknowledged.rows.length;
  const heading = (
    <a href={historyLink(view, status, chosen)}>
      <strong>{nameOf(chosen)}</strong>
    </a>
  );
  return (
    <Panel title="Rows" aside={heading} problem={problem}>
      {unserved > 0 && (
        <p class="problem">
          Exhausted: no spare for {plural(unserved, 'faulty row')}
          {chosen.unservedRows === 0 && ' (acknowledged)'}.
        </p>
      )}
      <Table
        label="Ranked by lifetime count"
        columns={columns}
        items={rows}
        keyOf={({ row }) => row}
        empty="No row of this sub-bank has had an error."
      />
      <Legend rows={rows} />
    </Panel>
  );
}

export function WorstRows(): VNode {
  const { view } = useDaemon();
  const { answer: rows, problem } = useAnswer('rows');
  const columns: Column<Row>[] = [...usePlaceColumns(), tallyColumn(rows)];
  const span = (view.since ?? view.until) ? 'In those whole days' : 'For life';
  const outcome = (view.action ?? view.onSpare ?? view.unacknowledged) ? ', with any outcome' : '';
  return (
    <Panel title="Worst rows" aside={<span class="note">{span + outcome}</span>} problem={problem}>
      {!problem && (
        <Table
          label="Ranked by errors"
          columns={columns}
          items={rows}
          keyOf={({ slice, bank, subbank, row }) => [slice, bank, subbank, row].join()}
          empty="No row had an error."
        />
      )}
      <Legend rows={rows} />
    </Panel>
  );
}

/** The facts of the one row that the view names. */
export function RowLife(): VNode {
  const { view, status, time } = useDaemon();
  const { answer, problem } = useAnswer('rows');
  const row = answer?.at(0);
  const subbank = startingSubbank(view, status);
  const name = <strong>{problem ? '' : `${nameOf(subbank)} row ${Number(view.row)}`}</strong>;
  return (
    <div class="whole">
      <Panel title="Life of a row" aside={name} problem={problem}>
        {row && <Totals totals={factsOf(row, subbank, time)} />}
        {!row && !problem && <p class="empty">{answer ? 'This row has no error on record.' : 'Loading…'}</p>}
      </Panel>
    </div>
  );
}

function factsOf(row: Row, subbank: Subbank, now: number): Total[] {
  const { lifetime, spareErrors, firstError, lastError, spare, verdict } = row;
  const when = (time: string | null): [string, string] =>
    time ? [distance(time, now), momentOf(time)] : ['unknown', ''];
  const isDefect = verdict === 'defect';
  return [
    [
      'Errors',
      grouped(lifetime),
      spareErrors > 0 ? `${grouped(spareErrors)} of them in its spare` : 'all in the row itself',
    ],
    ['First error', ...when(firstError)],
    ['Last error', ...when(lastError)],
    ['Spare', describeSpare(subbank, spare), spare === null && isDefect ? 'so it goes on failing' : ''],
    [
      'Verdict',
      isDefect ? 'defect' : 'unproven',
      `its own errors ${isDefect ? 'are more than chance explains' : 'could be chance'}`,
    ],
  ];
}

function Legend({ rows = [] }: { rows?: readonly Row[] }): VNode | null {
  if (rows.length === 0) return null;
  const hasDefect = rows.some(({ verdict }) => verdict === 'defect');
  const hasSpareErrors = rows.some(({ spareErrors }) => spareErrors > 0);
  return (
    <p class="note">
      {hasDefect ? 'A bold count marks a defect.' : 'No row here is a proven defect.'}
      {hasSpareErrors && " The grey part of a bar was the spare's fault."}
      {rows.length === MAX_ROWS && ` These are the top ${MAX_ROWS}.`}
    </p>
  );
}

function tallyColumn(rows?: readonly Row[]): Column<Row> {
  const highest = rows?.at(0)?.count ?? 1;
  const cell = ({ count, spareErrors, verdict }: Row): VNode => {
    const own = verdict === 'defect' ? 'A defect' : 'Could be chance';
    return (
      <span class={`tally ${verdict}`} title={spareErrors > 0 ? `${own}; ${grouped(spareErrors)} in its spare` : own}>
        <span style={{ minWidth: `${0.7 * grouped(highest).length}em` }}>{grouped(count)}</span>
        <span class="bar" style={{ '--share': count / highest, '--own': 1 - spareErrors / count }} />
      </span>
    );
  };
  return { heading: 'Errors', class: 'prose', cell };
}

function describeSpare({ spares, acknowledged }: Subbank, spare: number | null): VNode {
  if (spare === null) return <span class="note">none</span>;
  const isBad = spares[spare].bad || acknowledged.spares.includes(spare);
  return isBad ? <strong class="trouble">bad spare {spare}</strong> : <span>spare {spare}</span>;
}
