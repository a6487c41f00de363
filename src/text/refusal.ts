/** Bad usage or input. The message names the cause and the remedy, and nothing has been changed. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** A daemon or a history is needed and there is none. */
export class AbsentError extends Error {
  override readonly name = 'AbsentError';
}

export function checkRange(name: string, value: number, highest: number, where = ''): void {
  if (Number.isInteger(value) && value >= 0 && value <= highest) return;
  throw new InputError(`${name} ${value} is out of range${where}: use 0 to ${highest}`);
}

export function checkChoice<T extends string>(name: string, value: string, choices: readonly T[]): T {
  const choice = choices.find((candidate) => candidate === value);
  if (choice !== undefined) return choice;
  throw new InputError(`unknown ${name} ${quote(value)}: use ${choices.join(', ')}`);
}

/** Somebody's text, made short and safe to print inside a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

/** What a terminal would obey: control characters but for tab and newline, and the marks that reorder text. */
const UNPRINTABLE = /[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu;

/** Spells them out as JSON does, so JSON keeps its meaning too. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system or SQLite error, such as ENOENT or SQLITE_BUSY; empty for any other error. */
export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}
