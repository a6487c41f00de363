import type { VNode } from 'preact';
import type { Subbank } from '../answers.js';
import { type Choice, numbersOf } from '../places.js';
import { useDaemon } from '../polling.js';
import { HealthMark } from './health-mark.js';
import { Panel } from './panel.js';
import { SubbankCell } from './subbank-cell.js';

export function SubbankMap({ chosen, choose }: Choice): VNode {
  const { status } = useDaemon();
  const [slices, banks, columns] = (['slice', 'bank', 'subbank'] as const).map((part) => numbersOf(status, part));
  const cellsOf = (slice: number, bank: number): Subbank[] =>
    status.subbanks.filter((each) => each.slice === slice && each.bank === bank);

  // Radio buttons already move left and right. This makes up and down move by a whole bank.
  const moveByBank = (event: KeyboardEvent & { currentTarget: HTMLElement }): void => {
    const move = { ArrowUp: -columns.length, ArrowDown: columns.length }[event.key];
    if (move === undefined) return;
    event.preventDefault();
    const cells = [...event.currentTarget.querySelectorAll('input')];
    const next = cells[cells.indexOf(event.target as HTMLInputElement) + move];
    next?.focus();
    next?.click();
  };

  return (
    <Panel title="Sub-banks" aside={<span class="note">Errors, and the rows that the spares serve</span>}>
      <p class="note narrow">Banks run down, and sub-banks across.</p>
      <div class="map" role="radiogroup" aria-label="Chosen sub-bank" onKeyDown={moveByBank}>
        {slices.map((slice) => [
          slices.length > 1 && <h3>Slice {slice}</h3>,
          <span key="corner" />,
          columns.map((subbank) => (
            <span key={subbank} class="axis" aria-hidden="true">
              <span class="wide">sub-bank </span>
              {subbank}
            </span>
          )),
          banks.map((bank) => [
            <span key="bank" class="axis" aria-hidden="true">
              <span class="wide">bank </span>
              {bank}
            </span>,
            cellsOf(slice, bank).map((each) => (
              <SubbankCell key={each.subbank} subbank={each} chosen={chosen} choose={choose} />
            )),
          ]),
        ])}
      </div>
      <ul class="legend" aria-label="Legend">
        {(['ok', 'repaired', 'failing'] as const).map((health) => (
          <li key={health}>
            <HealthMark health={health} /> {health}
          </li>
        ))}
        <li>
          <span class="spare free" /> free spare
        </li>
        <li>
          <span class="spare">row</span> in use
        </li>
        <li>
          <span class="spare bad">row</span> bad spare
        </li>
        {status.sparesRetired > 0 && (
          <li>
            <span class="spare retired" /> retired spare
          </li>
        )}
        {status.acknowledgedReasons.length > 0 && (
          <li>
            <span class="spare acknowledged" /> acknowledged trouble
          </li>
        )}
      </ul>
    </Panel>
  );
}
