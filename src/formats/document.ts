// Files that users write by hand, in YAML or JSON: scenarios, configuration and profiles.
import type { z } from 'zod';
import { InputError } from '../text/refusal.js';
import { checkSchema } from './schema.js';
import { nameOfInput, readText } from './text.js';
import { unquoted } from './unquote.js';
import { type Located, parseYaml } from './yaml.js';

const LARGEST_BYTES = 256 * 1024;
const UNDECODED = '\ufffd';

export interface Document<T> {
  readonly value: T;
  /** The line of a key or list item. For a path that the file lacks, the line of its nearest parent. */
  lineOf(path: readonly PropertyKey[]): number;
}

/** An empty file reads as `{}`. Every refusal is an InputError that names the file and, if there is one, the line. */
export async function readDocument<T>(
  path: string,
  schema: z.ZodType<T>,
  maxBytes = LARGEST_BYTES,
): Promise<Document<T>> {
  const name = nameOfInput(path);
  const text = await readText(path, maxBytes);
  checkEncoding(text, name);
  const root = parseYaml(text, name);
  const lineOf = (keys: readonly PropertyKey[]): number => locate(root, keys).line;
  const result = checkSchema(unquoted(root.value ?? {}, schema), schema);
  if ('problem' in result) throw new InputError(`${name}:${lineOf(result.problem.path)}: ${result.problem.message}`);
  return { value: result.value, lineOf };
}

/** A legacy code page would otherwise garble a path or a command without a word. */
function checkEncoding(text: string, name: string): void {
  const index = text.split(/\r\n?|\n/).findIndex((line) => line.includes(UNDECODED));
  if (index >= 0) throw new InputError(`${name}:${index + 1}: this line is not valid UTF-8: save the file as UTF-8`);
}

function locate(parent: Located, [key, ...rest]: readonly PropertyKey[]): Located {
  const part = key === undefined ? undefined : parent.parts?.get(String(key));
  return part ? locate(part, rest) : parent;
}
