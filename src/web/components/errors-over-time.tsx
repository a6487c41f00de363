import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { goTo, linkTo, type View } from '../address.js';
import { useAnswer, useDaemon } from '../polling.js';
import {
  type Bar,
  filterOf,
  labelOf,
  lastDaysSeries,
  RANGES,
  type Range,
  recentSeries,
  type Series,
  wholeSeries,
} from '../series.js';
import { grouped } from '../wording.js';
import { BarChart } from './bar-chart.js';
import { Panel } from './panel.js';
import { Table } from './table.js';

/** The whole device, up to now. */
export function RangeChart({ range }: { range?: Range }): VNode {
  const { view, time } = useDaemon();
  const [days, recent] = [useAnswer('days'), useAnswer('recent')];
  const seriesOf = (): Series | undefined => {
    if (range === 'Hour' || range === 'Day') return recent.answer && recentSeries(range, recent.answer);
    if (!range || !days.answer) return undefined;
    return range === 'All' ? wholeSeries(days.answer, time) : lastDaysSeries(range, days.answer, time);
  };
  return (
    <ErrorsOverTime series={seriesOf()} problem={days.problem ?? recent.problem} filter={{ device: view.device }}>
      <div class="segments" role="radiogroup" aria-label="Range">
        {RANGES.map((each) => (
          <label key={each}>
            <input
              type="radio"
              name="range"
              checked={each === range}
              onChange={() => goTo({ ...view, range: each }, { replace: true })}
            />
            {each}
          </label>
        ))}
      </div>
    </ErrorsOverTime>
  );
}

/** The errors that match the history's filter. */
export function FilteredChart(): VNode {
  const { view, time } = useDaemon();
  const { answer, problem } = useAnswer('days');
  const series = answer && wholeSeries(answer, view.until ? undefined : time);
  const notes = [
    (view.since ?? view.until) && 'Whole days are counted.',
    (view.action ?? view.onSpare ?? view.unacknowledged) && 'Pruned errors count only where their outcome is known.',
  ];
  const noted = series && { ...series, caption: [series.caption, ...notes].filter(Boolean).join(' ') };
  return <ErrorsOverTime series={noted} problem={problem} filter={{ ...view, before: undefined }} />;
}

interface Props {
  readonly series?: Series;
  readonly problem?: string;
  /** A click on a bar shows the history of this filter, in the bar's time. */
  readonly filter: View;
  readonly children?: ComponentChildren;
}

function ErrorsOverTime({ series, problem, filter, children }: Props): VNode {
  const [asTable, setAsTable] = useState(false);
  const viewOf = (bar: Bar): View => ({ ...filter, page: 'history', ...filterOf(bar) });
  const controls = (
    <div class="controls">
      {children}
      <label class="check">
        <input type="checkbox" checked={asTable} onChange={() => setAsTable(!asTable)} /> As a table
      </label>
    </div>
  );
  return (
    <Panel title="Errors over time" aside={controls} problem={problem}>
      <div class="timeline">
        {series && !asTable && <BarChart series={series} onPick={(bar) => goTo(viewOf(bar))} />}
        {series && asTable && (
          <Table
            label="Times with errors"
            columns={[
              { heading: 'Time (UTC)', cell: (bar) => <a href={linkTo(viewOf(bar))}>{labelOf(bar, series.unit)}</a> },
              { heading: 'Errors', class: 'number', cell: ({ errors }) => grouped(errors) },
            ]}
            items={series.bars.filter(({ errors }) => errors > 0).reverse()}
            keyOf={({ start }) => start}
            empty="No errors in this range."
          />
        )}
      </div>
      {!problem && (
        <p class="note">{series ? `${series.caption} Times are UTC. Click a bar for its events.` : 'Loading…'}</p>
      )}
    </Panel>
  );
}
