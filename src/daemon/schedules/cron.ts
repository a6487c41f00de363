// What cron expressions mean. The library's own timer is not used: after a step of the clock it walks through every
// run that it missed, which stalls the thread, or it waits for the clock to come back to where it was.
import { createTask, validateDetailed } from 'node-cron';
import { InputError, quote } from '../../text/refusal.js';

/** The expression's first moment after now, in milliseconds since 1970. */
export function nextRun(cron: string): number {
  const task = createTask(cron, () => {});
  try {
    return task.getNextRuns(1)[0].getTime();
  } finally {
    task.destroy();
  }
}

export function parseCron(text: string): string {
  const problem = problemWith(text);
  if (!problem) return text;
  throw new InputError(`${quote(text)} is no cron expression (${problem}): use five fields, as in "30 3 * * *"`);
}

function problemWith(text: string): string | null {
  // The library writes out a range before it checks it, so a long number would exhaust memory.
  if (/\d{3}|.{200}/s.test(text)) return 'it is too long';
  const [error] = validateDetailed(text).errors;
  if (error) return error.message;
  try {
    nextRun(text);
    return null;
  } catch {
    return 'no day matches all of its fields';
  }
}
