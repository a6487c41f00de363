// Templates and JSON writers put quotes around numbers, and JSON has no other way to write hexadecimal.
import type { z } from 'zod';
import { parseWhole } from '../text/numbers.js';

type Path = readonly PropertyKey[];
type Parent = Record<PropertyKey, unknown>;

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** A copy in which quoted numbers, and quoted true and false, have lost their quotes wherever the schema wants that. */
export function unquoted(input: unknown, schema: z.ZodType): unknown {
  const root = { value: copyOf(input) };
  // A value that is mended lets the schema go on to others.
  for (let mended = true; mended; ) {
    const issues = schema.safeParse(root.value).error?.issues ?? [];
    mended = issues.filter((issue) => mend(root, ['value'], issue)).length > 0;
  }
  return root.value;
}

function mend(root: Parent, base: Path, issue: z.core.$ZodIssue): boolean {
  const path = [...base, ...issue.path];
  if (issue.code === 'invalid_union') return issue.errors.flat().some((inner) => mend(root, path, inner));
  const parent = path.slice(0, -1).reduce<Parent | undefined>((part, key) => part?.[key] as Parent | undefined, root);
  const key = path[path.length - 1];
  const text = parent?.[key];
  if (!parent || typeof text !== 'string') return false;
  const value = scalarIn(text);
  const wanted =
    (issue.code === 'invalid_type' && issue.expected === typeof value) ||
    (issue.code === 'invalid_value' && issue.values.includes(value));
  if (value === null || !wanted) return false;
  parent[key] = value;
  return true;
}

function scalarIn(text: string): number | boolean | null {
  if (text === 'true' || text === 'false') return text === 'true';
  return DECIMAL.test(text) ? Number(text) : parseWhole(text);
}

/** Unlike `structuredClone`, it gives each use of a YAML alias a value of its own. */
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, copyOf(part)]));
}
