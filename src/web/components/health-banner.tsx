import type { VNode } from 'preact';
import type { Health, Status, Subbank } from '../answers.js';
import { useDaemon } from '../polling.js';
import { nameOf } from '../wording.js';
import { Command } from './command.js';
import { HealthMark } from './health-mark.js';
import { RowLink } from './row-link.js';

const MEANINGS: Record<Health, string> = {
  ok: 'No parity error is on record.',
  repaired: 'There have been errors, and none needs attention.',
  failing: '',
};

const MAX_ROWS_NAMED = 12;

export function HealthBanner(): VNode {
  const { status } = useDaemon();
  const { health, reasons, acknowledgedReasons, warnings = [], errors, background } = status;
  const isClear = reasons.length + acknowledgedReasons.length === 0;
  return (
    <div class={`panel health ${health}`}>
      <h2 aria-live="polite">
        <HealthMark health={health} /> {health}
      </h2>
      {isClear && <p>{MEANINGS[health]}</p>}
      <Reasons reasons={reasons} />
      {acknowledgedReasons.length > 0 && <strong>Still wrong, and acknowledged:</strong>}
      <Reasons reasons={acknowledgedReasons} />
      <TroubledRows status={status} />
      {health === 'failing' && <Advice status={status} />}
      {errors > 0 && <p class="note">{background.explanation}</p>}
      {warnings.map((warning) => (
        <p key={warning}>
          <strong>Warning:</strong> {warning}
        </p>
      ))}
    </div>
  );
}

function Reasons({ reasons }: { reasons: readonly string[] }): VNode | null {
  if (reasons.length === 0) return null;
  return (
    <ul>
      {reasons.map((reason) => (
        <li key={reason}>{reason}</li>
      ))}
    </ul>
  );
}

/** The faulty rows that have no spare, and the rows on a bad one. Those that are not acknowledged come first. */
function TroubledRows({ status: { subbanks } }: { status: Status }): VNode | null {
  const listed = (rowsOf: (subbank: Subbank) => readonly (number | null)[]): { place: Subbank; row: number }[] =>
    subbanks.flatMap((place) => rowsOf(place).flatMap((row) => (row === null ? [] : [{ place, row }])));
  const rows = [
    ...listed(({ unserved, spares }) => [...unserved, ...spares.map(({ row, bad }) => (bad ? row : null))]),
    ...listed(({ acknowledged, spares }) => [
      ...acknowledged.rows,
      ...acknowledged.spares.map((spare) => spares[spare].row),
    ]),
  ];
  if (rows.length === 0) return null;
  return (
    <p class="links">
      <strong>Rows affected:</strong>
      {rows.slice(0, MAX_ROWS_NAMED).map(({ place, row }) => (
        <RowLink key={`${nameOf(place)} ${row}`} place={place} row={row}>
          {nameOf(place)} row {row}
        </RowLink>
      ))}
      {rows.length > MAX_ROWS_NAMED && <span>and {rows.length - MAX_ROWS_NAMED} more</span>}
    </p>
  );
}

function Advice({ status: { subbanks, device, reasons } }: { status: Status }): VNode {
  const isLosingWork = reasons.some((reason) => reason.startsWith('work is being lost'));
  const isExhausted = subbanks.some(({ unservedRows }) => unservedRows > 0);
  const hasBadSpare = subbanks.some(({ spares }) => spares.some(({ row, bad }) => bad && row !== null));
  const isSilicon = subbanks.some(({ health }) => health === 'failing');
  return (
    <p>
      <strong>What to do:</strong>{' '}
      {isExhausted &&
        'A row with no spare goes on causing resets, so move important work off this GPU and plan to replace it. '}
      {isLosingWork && !isExhausted && 'Move important work off this GPU. The newest events show the rows that fail. '}
      {hasBadSpare && (
        <>
          To stop using a bad spare, restart the daemon with <code>--retire-spares</code>.{' '}
        </>
      )}
      {isSilicon || isLosingWork ? (
        <>
          To mark this as seen until the next such error, run <Command words={['ack', '--device', device]} />
        </>
      ) : (
        <>
          Mend what the reason names. <code>docs/health.md</code> has the steps for each.
        </>
      )}
    </p>
  );
}
