import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Day, ParityEvent } from '../answers.js';
import { useAnswer, useDaemon } from '../polling.js';
import { fittingRange, labelOf, RANGES, type Range, routeOf, seriesOf } from '../series.js';
import { grouped } from '../wording.js';
import { BarChart } from './bar-chart.js';
import { Panel } from './panel.js';
import { Table } from './table.js';

export function Timeline(): VNode {
  const { status, time } = useDaemon();
  const [range, setRange] = useState<Range>();
  const [asTable, setAsTable] = useState(false);
  const { answer, problem } = useAnswer<Day[] | ParityEvent[]>(routeOf(range ?? 'All'));
  if (answer && !range) setRange(fittingRange(answer as Day[], status, time));
  const series = answer && range && seriesOf(range, answer, time);
  const controls = (
    <div class="controls">
      <div class="segments" role="radiogroup" aria-label="Range">
        {RANGES.map((each) => (
          <label key={each}>
            <input type="radio" name="range" checked={each === range} onChange={() => setRange(each)} />
            {each}
          </label>
        ))}
      </div>
      <label class="check">
        <input type="checkbox" checked={asTable} onChange={() => setAsTable(!asTable)} /> As a table
      </label>
    </div>
  );
  return (
    <Panel title="Errors over time" aside={controls} problem={problem}>
      <div class="timeline">
        {series && !asTable && <BarChart series={series} />}
        {series && asTable && (
          <Table
            label="Times with errors"
            columns={[
              { heading: 'Time (UTC)', cell: ({ start }) => labelOf(start, series.step) },
              { heading: 'Errors', class: 'number', cell: ({ errors }) => grouped(errors) },
            ]}
            items={series.bars.filter(({ errors }) => errors > 0).reverse()}
            keyOf={({ start }) => start}
            empty="No errors in this range."
          />
        )}
      </div>
      <p class="note">{series ? `${series.caption} Times are UTC.` : 'Loading…'}</p>
    </Panel>
  );
}
