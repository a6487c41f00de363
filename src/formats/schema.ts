// Checks a value against a zod schema, and words the one problem that its author should fix first.
import { z } from 'zod';
import { InputError, quote } from '../text/refusal.js';

interface Problem {
  readonly path: readonly PropertyKey[];
  /** Names the key, as in `steps[2].inject.row: 2048 is too large: use at most 2047`. */
  readonly message: string;
}

type Issue = z.core.$ZodIssue;

const TYPE_NAMES: Record<string, string> = {
  object: 'keys and values',
  record: 'keys and values',
  array: 'a list',
  tuple: 'a list',
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
};

export function checkSchema<T>(input: unknown, schema: z.ZodType<T>): { value: T } | { problem: Problem } {
  const result = schema.safeParse(input, { error: word });
  if (result.success) return { value: result.data };
  const issues = result.error.issues.flatMap(withinUnion);
  // A misspelt key also leaves a key missing, and the misspelling is the cause.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  const path = issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]] : issue.path;
  return { problem: { path, message: [nameOfPath(issue.path), issue.message].filter(Boolean).join(': ') } };
}

/** Makes a zod transform of a function that refuses with an InputError. */
export function refusing<In, Out>(convert: (value: In) => Out): (value: In, context: z.RefinementCtx) => Out {
  return (value, context) => {
    try {
      return convert(value);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      context.addIssue(error.message);
      return z.NEVER;
    }
  };
}

/** Text that `parse` turns into a value, or refuses with an InputError. */
export function parsed<Value>(parse: (text: string) => Value): z.ZodPipe<z.ZodString, z.ZodTransform<Value, string>> {
  return z.string().transform(refusing(parse));
}

function nameOfPath(path: readonly PropertyKey[]): string {
  const parts = path.map((key) => {
    if (typeof key === 'number') return `[${key}]`;
    return `.${/^[\w-]{1,60}$/.test(String(key)) ? String(key) : quote(String(key))}`;
  });
  return parts.join('').replace(/^\./, '');
}

/** Where a value has the type of just one of a union's choices, that choice says best what is wrong. */
function withinUnion(issue: Issue): Issue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const near = issue.errors.filter((issues) => !isOtherType(issues[0]));
  if (near.length !== 1) return [issue];
  return near[0].flatMap((inner) => withinUnion({ ...inner, path: [...issue.path, ...inner.path] }));
}

function isOtherType({ code, path }: Issue): boolean {
  return path.length === 0 && (code === 'invalid_type' || code === 'invalid_value');
}

/** A message that the schema gives for itself is used in preference to these. */
function word(issue: z.core.$ZodRawIssue): string | undefined {
  const input = culprit(issue);
  const found = shown(input);
  switch (issue.code) {
    case 'unrecognized_keys':
      return `unknown key ${quote(issue.keys[0])}: use ${Object.keys((issue.inst as z.ZodObject).shape).join(', ')}`;
    case 'invalid_type':
    case 'invalid_value':
    case 'invalid_union':
      return `${input === undefined ? 'it is missing' : `found ${found}`}: use ${wanted(issue as Issue)}`;
    case 'invalid_key':
      return issue.issues[0].message;
    case 'too_big':
      return `${found} is too ${isNumeric(issue) ? 'large' : 'long'}: use ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}`;
    case 'too_small':
      return `${found} is too ${isNumeric(issue) ? 'small' : 'short'}: use ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`;
    default:
      return undefined;
  }
}

/** A union that one key decides reports the whole mapping, although only that key is wrong. */
function culprit(issue: z.core.$ZodRawIssue): unknown {
  const key = issue.code === 'invalid_union' ? issue.discriminator : undefined;
  return typeof key === 'string' ? (issue.input as Record<string, unknown>)[key] : issue.input;
}

function isNumeric({ input }: { input?: unknown }): boolean {
  return typeof input === 'number';
}

function wanted(issue: Issue): string {
  if (issue.code === 'invalid_type') return TYPE_NAMES[issue.expected] ?? issue.expected;
  if (issue.code === 'invalid_value') return issue.values.map(String).join(', ');
  if (issue.code !== 'invalid_union') return 'another value';
  if ('options' in issue && issue.options) return issue.options.map(String).join(', ');
  return [...new Set(issue.errors.map(([first]) => wanted(first)))].join(', or ');
}

function shown(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (value === null) return 'nothing';
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' ? 'keys and values' : String(value);
}
