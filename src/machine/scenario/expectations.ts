// Compares what an `expect` step says with what is so.
import type { Rule } from '../../gpu/monitor.js';
import type { Status } from '../../history/queries/status.js';
import { hex32 } from '../../spec/field.js';
import { describeRow } from '../../spec/geometry.js';
import { findRegister } from '../../spec/registers.js';
import type { Expectations } from './format.js';
import type { Rig } from './rig.js';

type Value = string | number | boolean;

export interface Comparison {
  /** Its keys under `expect`. */
  readonly path: readonly PropertyKey[];
  readonly what: string;
  readonly expected: Value;
  readonly actual: Value;
}

/** What the machine itself does not remember. */
interface Observed {
  readonly atStart: Status;
  readonly detected: boolean;
  readonly violations: readonly Rule[];
}

export function compare(expected: Expectations, rig: Rig, observed: Observed): Comparison[] {
  return [
    ...compareTotals(expected, rig, observed),
    ...compareRegisters(expected, rig),
    ...compareRows(expected, rig),
    ...compareLastEvent(expected, rig),
    ...compareAdvice(expected, rig),
    ...compareValue(expected, rig),
    ...compareFields(['counters'], 'counters ', expected.counters, rig.machine.gpu.l3.counters()),
    ...compareFields(['jobs'], 'jobs ', expected.jobs, { ...rig.machine.jobs, unfinished: rig.machine.unfinishedJobs }),
  ];
}

function compareTotals(expected: Expectations, rig: Rig, { atStart, detected, violations }: Observed): Comparison[] {
  const { errors, resets, health } = rig.status();
  return compareFields(
    [],
    '',
    { ...expected, violations: expected.violations && named(expected.violations) },
    {
      detected,
      errors: errors - atStart.errors,
      resets: resets - atStart.resets,
      health,
      violations: named(violations),
    },
  );
}

function compareAdvice({ advice }: Expectations, rig: Rig): Comparison[] {
  if (!advice) return [];
  const actual = named(rig.machine.gpu.advice().map(({ rule }) => rule));
  return [{ path: ['advice'], what: 'advice', expected: named(advice), actual }];
}

function named(rules: readonly string[]): string {
  return [...new Set(rules)].sort().join(' and ') || 'none';
}

function compareValue({ value }: Expectations, rig: Rig): Comparison[] {
  if (value === undefined) return [];
  const actual = rig.value === null ? 'none' : hex32(rig.value);
  return [{ path: ['value'], what: 'value', expected: hex32(value), actual }];
}

function compareRegisters({ registers = {} }: Expectations, rig: Rig): Comparison[] {
  return Object.entries(registers).map(([name, value]) => {
    const register = findRegister(name);
    return {
      path: ['registers', name],
      what: register.name,
      expected: hex32(value),
      actual: hex32(rig.read(register)),
    };
  });
}

function compareRows({ rows = [] }: Expectations, rig: Rig): Comparison[] {
  return rows.flatMap((expected, index) => {
    const [{ count, remapped } = { count: 0, remapped: false }] = rig.rows(expected);
    return compareFields(['rows', index], `${describeRow(expected)} `, expected, { count, remapped });
  });
}

function compareLastEvent({ lastEvent }: Expectations, rig: Rig): Comparison[] {
  if (!lastEvent) return [];
  const [event] = rig.events(1);
  if (!event) return [{ path: ['lastEvent'], what: 'last event', expected: 'an event', actual: 'none' }];
  const { foundBy, onSpare, action, reset, raw } = event;
  return compareFields(
    ['lastEvent'],
    'last event ',
    { ...lastEvent, raw: lastEvent.raw === undefined ? undefined : hex32(lastEvent.raw) },
    { foundBy, onSpare, action, reset: reset ?? 'none', raw: raw === null ? 'none' : hex32(raw) },
  );
}

/** Compares those of `actual`'s fields that `expected` gives. */
function compareFields<Key extends string>(
  path: readonly PropertyKey[],
  prefix: string,
  expected: Partial<Record<NoInfer<Key>, Value>> | undefined,
  actual: Record<Key, Value>,
): Comparison[] {
  return (Object.keys(actual) as Key[]).flatMap((key) => {
    const value = expected?.[key];
    return value === undefined
      ? []
      : { path: [...path, key], what: prefix + key, expected: value, actual: actual[key] };
  });
}
