import { LINE_WORDS, ROWS } from '../../spec/geometry.js';
import type { DataArray } from '../array/data-array.js';

/** The data array as the URB and SLM use it: plain memory with no tags. It notes which lines work has written. */
export class LocalMemory {
  private readonly written: Uint8Array;

  constructor(
    banks: number,
    private readonly array: DataArray,
  ) {
    this.written = new Uint8Array(banks * ROWS);
  }

  /** The byte offset picks the dword within the line. */
  read(line: number, offset: number): number {
    return this.array.read(line, (offset >>> 2) % LINE_WORDS);
  }

  write(line: number, offset: number, value: number, mask: number): void {
    this.written[line] = 1;
    this.array.write(line, (offset >>> 2) % LINE_WORDS, value, mask);
  }

  holds(line: number): boolean {
    return this.written[line] === 1;
  }

  /** The bits stay, but no work relies on them any more. */
  release(): void {
    this.written.fill(0);
  }
}
