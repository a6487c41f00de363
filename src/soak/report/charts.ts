// The report's pictures, as inline SVG. They take their colour from the element around them.
import { describeSubbank, SETS, SUBBANKS, subbanksOf, WAYS } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import { YEAR_MS } from '../campaign.js';
import type { Interval } from '../interval.js';
import { wayIndex } from '../tally.js';
import { unitFor } from '../wording.js';
import { type Content, html, type Markup } from './markup.js';

const WIDTH = 896;
const LEFT = 64;
const PLOT_WIDTH = 816;
const TOP = 12;

/** A bar as wide as its table cell. Its length and its whisker are shares of that width. */
export function bar(share: number, whisker: Interval | null = null): Markup {
  const line =
    whisker && html`<line class="whisker" x1="${100 * whisker.low}%" x2="${100 * whisker.high}%" y1="5" y2="5"/>`;
  return html`<svg height="10" aria-hidden="true"><rect class="track" width="100%" height="10"/><rect width="${100 * share}%" height="10"/>${line}</svg>`;
}

export function resetsChart(resets: readonly number[], durationMs: number): Markup {
  const height = 180;
  const [unit, unitMs] = unitFor(durationMs);
  const step = tickStep(Math.max(...resets, 5));
  const most = step * Math.ceil(Math.max(...resets, 1) / step);
  const y = (count: number): number => TOP + height * (1 - count / most);
  const width = PLOT_WIDTH / resets.length;
  const life = durationMs / unitMs;
  return figure(`Resets in each of ${resets.length} periods of the devices' life`, height + 60, [
    ticks(most, step).map((count) => gridLine(y(count), grouped(count))),
    resets.map((count, period) =>
      box(LEFT + period * width + 1, y(count), width - 2, y(0) - y(count), plural(count, 'reset')),
    ),
    ticks(life, tickStep(life)).map((age) => label(LEFT + (PLOT_WIDTH * age) / life, y(0) + 18, 'middle', age)),
    label(LEFT + PLOT_WIDTH / 2, y(0) + 40, 'middle', `age in ${unit}s`),
  ]);
}

interface Curve {
  readonly name: string;
  readonly points: readonly ({ readonly years: number; readonly share: number } & Interval)[];
}

/** Each curve starts with the whole fleet, and lies in the band of its interval. Dashes tell them apart without colour. */
export function survivalChart(curves: readonly Curve[], durationMs: number): Markup {
  const height = 280;
  const [unit, unitMs] = unitFor(durationMs);
  const life = durationMs / unitMs;
  const x = (ms: number): number => LEFT + (PLOT_WIDTH * ms) / durationMs;
  const y = (share: number): number => TOP + height * (1 - share);
  const path = ({ points }: Curve, key: 'share' | 'low' | 'high'): string[] => [
    `${LEFT},${TOP}`,
    ...points.map((point) => `${x(point.years * YEAR_MS).toFixed(1)},${y(point[key]).toFixed(1)}`),
  ];
  return figure('The share of devices that still work, by age and policy', height + 90, [
    ticks(100, 20).map((percent) => gridLine(y(percent / 100), `${percent}%`)),
    curves.map((curve, index) => {
      const [left, top] = [LEFT + 150 * index, y(0) + 66];
      return html`<g class="curve curve-${index}"><title>${curve.name}</title>
<polygon points="${[...path(curve, 'high'), ...path(curve, 'low').reverse()].join(' ')}"/>
<polyline points="${path(curve, 'share').join(' ')}"/>
<polyline points="${left},${top} ${left + 36},${top}"/>${label(left + 44, top + 4, 'start', curve.name)}</g>`;
    }),
    ticks(life, tickStep(life)).map((age) => label(x(age * unitMs), y(0) + 18, 'middle', age)),
    label(LEFT + PLOT_WIDTH / 2, y(0) + 40, 'middle', `age in ${unit}s`),
  ]);
}

/** A line for each sub-bank and a cell for each way, on a logarithmic scale. */
export function heatMap(errorsByWay: readonly number[], banks: number): Markup {
  const [width, height, gap] = [PLOT_WIDTH / WAYS, 10, 6];
  const most = Math.max(...errorsByWay, 1);
  const shade = (errors: number): number => 0.15 + (0.85 * Math.log(errors)) / Math.log(Math.max(most, 2));
  const y = (bank: number, subbank = 0): number => TOP + bank * (SUBBANKS * height + gap) + subbank * height;
  const cells = subbanksOf(banks).map((place) =>
    ticks(WAYS - 1, 1).map((way) => {
      const errors = errorsByWay[wayIndex({ ...place, row: way * SETS })];
      const title = `${describeSubbank(place)} rows ${way * SETS} to ${(way + 1) * SETS - 1}: ${plural(errors, 'error')}`;
      return errors === 0
        ? null
        : box(LEFT + way * width, y(place.bank, place.subbank), width - 1, height - 1, title, shade(errors));
    }),
  );
  const legend = [...new Set([0, 1, 2, 3, 4].map((step) => Math.round(most ** (step / 4))))];
  return figure('Errors by sub-bank and row', y(banks) + 66, [
    ticks(banks - 1, 1).map((bank) => [
      html`<rect class="track" x="${LEFT}" y="${y(bank)}" width="${PLOT_WIDTH}" height="${SUBBANKS * height}"/>`,
      label(LEFT - 8, y(bank, SUBBANKS / 2) + 4, 'end', `bank ${bank}`),
    ]),
    cells,
    ticks(WAYS - 1, 8).map((way) => label(LEFT + way * width, y(banks) + 12, 'start', way * SETS)),
    label(LEFT - 8, y(banks) + 12, 'end', 'row'),
    label(LEFT - 8, y(banks) + 44, 'end', 'errors'),
    legend.map((errors, index) => [
      box(LEFT + 102 * index, y(banks) + 33, 20, 13, plural(errors, 'error'), shade(errors)),
      label(LEFT + 102 * index + 26, y(banks) + 44, 'start', grouped(errors)),
    ]),
  ]);
}

function figure(name: string, height: number, content: Content): Markup {
  return html`<div class="wide ours"><svg role="img" aria-label="${name}" viewBox="0 0 ${WIDTH} ${height}">${content}</svg></div>`;
}

function gridLine(y: number, text: string): Markup {
  return html`<line class="rule" x1="${LEFT}" x2="${LEFT + PLOT_WIDTH}" y1="${y}" y2="${y}"/>${label(LEFT - 8, y + 4, 'end', text)}`;
}

function box(x: number, y: number, width: number, height: number, title: string, opacity = 1): Markup {
  return html`<rect x="${x}" y="${y}" width="${width}" height="${height}" opacity="${opacity}"><title>${title}</title></rect>`;
}

function label(x: number, y: number, anchor: 'start' | 'middle' | 'end', text: string | number): Markup {
  return html`<text x="${x}" y="${y}" text-anchor="${anchor}">${text}</text>`;
}

/** 1, 2 or 5 times a power of ten, for about five ticks. */
function tickStep(most: number): number {
  const power = 10 ** Math.floor(Math.log10(most / 5));
  return power * ([1, 2, 5].find((factor) => most / (factor * power) <= 7) ?? 10);
}

function ticks(most: number, step: number): number[] {
  return Array.from({ length: Math.floor(most / step) + 1 }, (_, index) => index * step);
}
