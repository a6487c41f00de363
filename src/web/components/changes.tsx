import type { VNode } from 'preact';
import { goTo } from '../address.js';
import type { Change, PastStatus } from '../answers.js';
import { useAnswer, useDaemon } from '../polling.js';
import { MAX_CHANGES } from '../routes.js';
import { momentOf, nameOf } from '../wording.js';
import { Panel } from './panel.js';
import { RowLink } from './row-link.js';
import { type Column, Table } from './table.js';

const COLUMNS: Column<Change>[] = [
  { heading: 'Time (UTC)', cell: ({ time }) => momentOf(time) },
  { heading: 'Change', class: 'prose', cell: describe },
];

/** What was done about the errors, and what that did to the health. */
export function Changes(): VNode {
  const { view } = useDaemon();
  const { answer, problem } = useAnswer('changes');
  // An exhausted sub-bank moves its spares so often that they crowd out all else.
  const control = (
    <label class="check">
      <input
        type="checkbox"
        checked={view.kind !== undefined}
        onChange={() => goTo({ ...view, kind: view.kind ? undefined : 'health,ack,forget' })}
      />
      Hide moves of spares
    </label>
  );
  return (
    <Panel title="Changes" aside={control} problem={problem}>
      {!problem && (
        <Table
          label="Changes, newest first"
          columns={COLUMNS}
          items={answer?.toReversed()}
          keyOf={(_, index) => index}
          empty="Nothing changed."
          wide
        />
      )}
      {answer?.length === MAX_CHANGES && (
        <p class="note">These are the newest {MAX_CHANGES}. Set Until for older ones.</p>
      )}
    </Panel>
  );
}

/** Each row that the daemon's sentence names leads to that row's life. */
function describe({ slice, bank, subbank, health, text }: Change): VNode {
  if (bank === null || subbank === null)
    return <span class={health === 'failing' ? 'trouble' : undefined}>{text}</span>;
  const place = { slice: slice ?? 0, bank, subbank };
  const parts = text.split(/\brow (\d+)/).map((part, index) =>
    index % 2 === 0 ? (
      part
    ) : (
      <RowLink key={index} place={place} row={Number(part)}>
        row {part}
      </RowLink>
    ),
  );
  return <>{parts}</>;
}

type PastSubbank = PastStatus['subbanks'][number];

const PAST_COLUMNS: Column<PastSubbank>[] = [
  { heading: 'Place', cell: nameOf },
  ...[0, 1].map((spare) => ({ heading: `Spare ${spare}`, cell: (place: PastSubbank) => describeUse(place, spare) })),
];

/** The health and the spares at the end of the filter's time. */
export function SparesThen(): VNode {
  const { view } = useDaemon();
  const { answer: past, problem } = useAnswer('past');
  const isShown = (place: PastSubbank): boolean =>
    (['slice', 'bank', 'subbank'] as const).every((part) => Number(view[part] ?? place[part]) === place[part]) &&
    (place.retiredSpares?.length !== 0 || place.spares?.some(({ row }) => row !== null) === true);
  return (
    <Panel title="Spares then" aside={past && <span class="note">{momentOf(past.at)}</span>} problem={problem}>
      {past && (
        <p class={past.health === 'failing' ? 'trouble' : undefined}>
          {[
            `The health was ${past.health}`,
            ...past.reasons,
            ...past.acknowledgedReasons.map((reason) => `acknowledged: ${reason}`),
          ].join('; ')}
          .
        </p>
      )}
      {!problem && (
        <Table
          label="Spares in use"
          columns={PAST_COLUMNS}
          items={past?.subbanks.filter(isShown)}
          keyOf={nameOf}
          empty="No spare was in use."
        />
      )}
    </Panel>
  );
}

function describeUse(place: PastSubbank, spare: number): VNode {
  const row = place.spares?.[spare].row;
  if (place.retiredSpares?.includes(spare)) return <span class="trouble">retired</span>;
  if (row === undefined || row === null) return <span class="note">{row === null ? 'free' : 'unknown'}</span>;
  return (
    <RowLink place={place} row={row}>
      row {row}
    </RowLink>
  );
}
