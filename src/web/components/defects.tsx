import type { VNode } from 'preact';
import type { DefectStatus, Status } from '../answers.js';
import { useAnswer } from '../polling.js';
import { grouped, plural } from '../wording.js';
import { Command } from './command.js';
import { Panel } from './panel.js';
import { RowLink } from './row-link.js';
import { type Column, Table } from './table.js';

const COLUMNS: Column<DefectStatus>[] = [
  { heading: 'Bank', class: 'number', labelled: true, cell: ({ bank }) => bank },
  { heading: 'Sub-bank', class: 'number', labelled: true, cell: ({ subbank }) => subbank },
  { heading: 'Place', cell: describePlace },
  { heading: 'Planted', cell: ({ kind, bit }) => `${kind}, bit ${bit}` },
  { heading: 'What the driver found', class: 'prose', cell: describeDefect },
];

/** The simulator's ground truth, which no real card can show. */
export function Defects({ silicon: { defects, arrivals } }: { silicon: NonNullable<Status['silicon']> }): VNode {
  const { answer, problem } = useAnswer('findings');
  const aside = arrivals ? (
    <span>
      <strong>Faults arrive at {arrivals.rate}</strong>
      <span class="note">
        , {grouped(arrivals.faults)} so far (profile {arrivals.profile}, seed {arrivals.seed})
      </span>
    </span>
  ) : (
    <span class="note">No faults arrive by themselves</span>
  );
  return (
    <Panel title="Planted defects" aside={aside} problem={problem}>
      {defects === 0 ? (
        <p class="note">The silicon has no defects.</p>
      ) : (
        <Table
          label="Defects, newest first"
          wide
          columns={COLUMNS}
          items={answer}
          keyOf={({ bank, subbank, row, spare, bit }) => [bank, subbank, row, spare, bit].join()}
        />
      )}
      {answer && answer.length > 0 && answer.length < defects && (
        <p class="note">
          These are the newest {answer.length} of {grouped(defects)}. <Command words={['faults']} /> lists them all.
        </p>
      )}
    </Panel>
  );
}

function describePlace({ bank, subbank, row, spare }: DefectStatus): VNode {
  if (spare !== undefined) return <>spare {spare}</>;
  return (
    <RowLink place={{ slice: 0, bank, subbank }} row={row}>
      row {row}
    </RowLink>
  );
}

function describeDefect({ errors, servedBy, verdict }: DefectStatus): VNode {
  if (verdict === null) return <span class="note">nothing yet</span>;
  return (
    <>
      {plural(errors, 'error')},{' '}
      {verdict === 'defect' ? <strong>more than chance explains</strong> : 'which could be chance'}
      {servedBy !== null && `; spare ${servedBy} serves it`}
    </>
  );
}
