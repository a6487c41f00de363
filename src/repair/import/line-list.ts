export interface Position {
  readonly file: string;
  readonly line: number;
}

const MOST_LISTED = 100;

/** Lines to tell the user about: how many there are, and the first of them. */
export class LineList {
  count = 0;
  readonly first: Position[] = [];
  private last: Position | undefined;

  add(file: string, line: number): void {
    if (file === this.last?.file && line === this.last.line) return;
    this.last = { file, line };
    if (++this.count <= MOST_LISTED) this.first.push(this.last);
  }
}
