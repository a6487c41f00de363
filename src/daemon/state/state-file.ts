import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { checkSchema } from '../../formats/schema.js';
import { writeWholeFile } from '../../formats/whole-file.js';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';

const FORMAT = 1;

/** A small JSON file in the state folder, `{ "format": 1, KEY: content }`, which a full disk only delays. */
export class StateFile<Content> {
  readonly path: string;
  /** Why the last write failed; null when the file is up to date. */
  trouble: string | null = null;
  private unsaved: Content | undefined;

  constructor(
    stateDir: string,
    name: string,
    private readonly key: string,
    private readonly schema: z.ZodType<Content>,
  ) {
    this.path = join(stateDir, name);
  }

  /** Undefined if there is no file yet. */
  load(): Content | undefined {
    try {
      const stored = JSON.parse(readFileSync(this.path, 'utf8').trim());
      if (stored?.format > FORMAT) throw new Error('it is from a newer l3dpf');
      const result = checkSchema(stored, z.object({ [this.key]: this.schema }));
      if ('problem' in result) throw new Error(result.problem.message);
      return result.value[this.key];
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw new InputError(`cannot use ${this.path} (${messageOf(error)}): mend it, or move it away to start anew`);
    }
  }

  save(content: Content): void {
    this.unsaved = content;
    this.retry();
  }

  retry(): void {
    if (this.unsaved === undefined) return;
    try {
      writeWholeFile(this.path, `${JSON.stringify({ format: FORMAT, [this.key]: this.unsaved })}\n`);
      this.unsaved = undefined;
      this.trouble = null;
    } catch (error) {
      this.trouble = `cannot write ${this.path} (${messageOf(error)})`;
    }
  }
}
