import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Register, Subbank } from '../answers.js';
import { useAnswer } from '../polling.js';
import { hex } from '../wording.js';
import { Panel } from './panel.js';
import { type Column, Table } from './table.js';

const COLUMNS: Column<Register['fields'][number]>[] = [
  { heading: 'Bits', class: 'number', cell: ({ bits }) => bits },
  { heading: 'Field', class: 'code', cell: ({ name }) => name },
  { heading: 'Value', class: 'number', cell: ({ value }) => (value === 0 ? value : <strong>{value}</strong>) },
  { heading: 'Meaning', class: 'prose', cell: describeField },
];

/** Shows the chosen sub-bank's remap register, until another is picked from the list. */
export function Registers({ chosen }: { chosen: Subbank }): VNode {
  const { answer: registers, problem } = useAnswer('registers');
  const remap = `L3B${chosen.bank}REG${chosen.subbank}`;
  const [pick, setPick] = useState({ remap, name: remap });
  if (pick.remap !== remap) setPick({ remap, name: remap });
  const shown = registers?.find(({ name }) => name === pick.name) ?? registers?.[0];
  return (
    <Panel
      title="Registers"
      aside={chosen.slice > 0 && <span class="note">These are slice 0's</span>}
      problem={problem}
    >
      {shown ? (
        <div class="registers">
          <select
            aria-label="Register"
            size={10}
            value={shown.name}
            onChange={({ currentTarget }) => setPick({ remap, name: currentTarget.value })}
          >
            {registers?.map(({ name, value }) => (
              <option key={name} value={name}>
                {`${name.padEnd(12, '\u00a0')}${hex(value, 8)}`}
              </option>
            ))}
          </select>
          <div>
            <h3>
              {shown.name} = {hex(shown.value, 8)} <span class="note">at {hex(shown.offset)}</span>
            </h3>
            <p class="note">{shown.summary}</p>
            <Table label="Fields" columns={COLUMNS} items={shown.fields} keyOf={({ name }) => name} />
          </div>
        </div>
      ) : (
        <p class="empty">{registers ? 'This back end can see no register now.' : 'Loading…'}</p>
      )}
    </Panel>
  );
}

/** The meaning of a single bit is that of its 1, whatever it holds. */
function describeField({ bits, meaning }: Register['fields'][number]): VNode {
  return (
    <>
      {!bits.includes(':') && <span class="note">if 1: </span>}
      {meaning}
    </>
  );
}
