import { quote } from '../../text/refusal.js';
import { formatOf } from './syntax.js';

/** Remembers what sorts of line held no record, to explain a trace that has no other. */
export class PassedOver {
  private comment = false;
  /** The first comment that would be a record without its mark. */
  private hiddenRecord: string | undefined;
  private valgrind = false;

  note(line: string): void {
    const comment = /^\s*#+(.*)/s.exec(line)?.[1];
    if (comment === undefined) this.valgrind ||= line.trim() !== '';
    else if (!this.hiddenRecord && formatOf(comment) && /\s(0x)?[\da-f]+\b/i.test(comment.trim()))
      this.hiddenRecord = line;
    this.comment ||= comment !== undefined;
  }

  get cause(): string {
    if (this.valgrind) return "it holds only valgrind's own messages: run it with --tool=lackey --trace-mem=yes";
    if (!this.comment) return 'it is empty';
    const cause = 'every line is a comment, since it starts with #';
    return this.hiddenRecord ? `${cause}. If ${quote(this.hiddenRecord)} is a record, take the # off each line` : cause;
  }
}
