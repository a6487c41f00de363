import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { type Bar, labelOf, type Series, type Unit } from '../series.js';
import { clockOf, compact, DAY, HOUR, MINUTE, plural } from '../wording.js';

const WHOLE_STEPS = Array.from({ length: 12 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

const UNIT_MS: Record<Unit, number> = {
  minute: MINUTE,
  hour: HOUR,
  day: DAY,
  week: 7 * DAY,
  month: 30 * DAY,
  year: 365 * DAY,
};

export function BarChart({ series, onPick }: { series: Series; onPick: (bar: Bar) => void }): VNode {
  const { bars, unit, caption } = series;
  const box = useRef<HTMLDivElement>(null);
  const [pointed, setPointed] = useState<number | null>(null);
  const plot = useRef<uPlot | null>(null);

  useLayoutEffect(() => {
    const element = box.current as HTMLDivElement;
    const chart = new uPlot(optionsOf(element, unit, setPointed), [[], []], element);
    const sizes = new ResizeObserver(() => chart.setSize(sizeOf(element)));
    const scheme = matchMedia('(prefers-color-scheme: dark)');
    // A mere redraw would keep the bars' old colour.
    scheme.onchange = () => chart.setData(chart.data);
    sizes.observe(element);
    plot.current = chart;
    return () => {
      scheme.onchange = null;
      sizes.disconnect();
      chart.destroy();
    };
  }, [unit]);

  useLayoutEffect(() => {
    plot.current?.setData([bars.map(({ start, end }) => (start + end) / 2), bars.map(({ errors }) => errors || null)]);
  }, [unit, JSON.stringify(bars)]);

  const bar = pointed === null ? undefined : bars[pointed];
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: the table of the same numbers has a link for each bar
    <div class="chart" role="img" aria-label={caption} onClick={() => bar && onPick(bar)}>
      <div ref={box} />
      {bar && (
        <p class="readout">
          {labelOf(bar, unit)} <strong>{plural(bar.errors, 'error')}</strong>
        </p>
      )}
    </div>
  );
}

function sizeOf({ clientWidth, clientHeight }: HTMLElement): { width: number; height: number } {
  return { width: clientWidth, height: clientHeight };
}

function optionsOf(element: HTMLElement, unit: Unit, onPoint: (index: number | null) => void): uPlot.Options {
  const step = UNIT_MS[unit];
  // Colours are looked up at each drawing, because a canvas does not follow the style sheet.
  const colour =
    (name: string): (() => string) =>
    () =>
      getComputedStyle(element).getPropertyValue(name);
  const axis = { stroke: colour('--muted'), font: '11px system-ui, sans-serif', ticks: { show: false } };
  const label = (time: number): string =>
    step < DAY ? clockOf(time, 'minute') : labelOf({ start: time }, unit === 'week' ? 'day' : unit);
  return {
    ...sizeOf(element),
    ms: 1,
    tzDate: (time) => uPlot.tzDate(new Date(time), 'Etc/UTC'),
    padding: [8, step < DAY ? 18 : 34, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? null)] },
    scales: {
      x: { range: (_, first, last) => [first - step / 2, last + step / 2] },
      y: { range: (_, __, highest) => [0, Math.max((highest ?? 0) * 1.1, 4)] },
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: (_, __, first, last, width) => Math.max(step < DAY ? 60 : 90, (width * step) / (last - first)),
        grid: { show: false },
        values: (_, times) => times.map(label),
      },
      {
        ...axis,
        size: 40,
        incrs: WHOLE_STEPS,
        grid: { stroke: colour('--line'), width: 1 },
        values: (_, counts) => counts.map((count) => compact(count)),
      },
    ],
    series: [
      {},
      {
        fill: colour('--accent'),
        width: 0,
        points: { show: false },
        paths: uPlot.paths.bars?.({ size: [0.8, 48, 1.5] }),
      },
    ],
  };
}
