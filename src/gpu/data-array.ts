import type { Fault } from '../spec/faults.js';
import type { RowAddress, Slots } from '../spec/geometry.js';
import * as geometry from '../spec/geometry.js';
import { Cells } from './cells.js';
import type { Probe } from './probe.js';
import type { Random } from './random.js';

// V8 folds a module's own constants into hot code, but not imported ones.
const { LINE_WORDS, ROWS, SPARES, SUBBANKS } = geometry;

/** Low and high dword: all zeros, all ones, and odd weight so that the parity bit is 1. */
const TEST_PATTERNS = [
  [0, 0],
  [-1, -1],
  [1, 0],
] as const;

const FREE = -1;
const WATCHED = 1;

/**
 * The SRAM under the cache, the URB and the SLM. A line is one row number across a bank's sub-banks, and is
 * numbered bank x 2048 + row; the spares' lines come last. Its cells are numbered line x 8 + sub-bank.
 *
 * A line that no fault or remap has touched cannot disagree with its parity. It takes the fast path, and
 * its parity bits are worked out when it becomes *watched*.
 */
export class DataArray {
  private readonly lines: number;
  private readonly cells: Cells;
  private readonly words: Int32Array;
  private readonly watched: Uint8Array;
  /** The line that each spare serves, by bank, sub-bank and slot. */
  private readonly remaps: Int16Array;

  constructor(
    banks: number,
    private readonly report: (error: RowAddress) => void,
    random: Random,
    probe: Probe,
    private readonly alwaysCheck: boolean,
  ) {
    this.lines = banks * ROWS;
    this.watched = new Uint8Array(this.lines + banks * SPARES);
    this.cells = new Cells(this.watched.length * SUBBANKS, random, probe);
    this.words = this.cells.words;
    this.remaps = new Int16Array(banks * SUBBANKS * SPARES).fill(FREE);
    this.discard();
  }

  read(line: number, word: number): number {
    if (!this.watched[line]) return this.words[line * LINE_WORDS + word];
    this.check(line, word >> 1);
    return this.cells.sensed[word & 1];
  }

  /** Writes the bits of one dword that `mask` selects. That is part of a row, so the row is checked first. */
  write(line: number, word: number, value: number, mask: number): void {
    const at = line * LINE_WORDS + word;
    if (this.watched[line]) this.cells.merge(this.check(line, word >> 1), word & 1, value, mask);
    else this.words[at] = (this.words[at] & ~mask) | (value & mask);
  }

  readLine(line: number, into: Int32Array, at: number): void {
    if (!this.watched[line]) {
      copyLine(this.words, line * LINE_WORDS, into, at);
      return;
    }
    for (let subbank = 0; subbank < SUBBANKS; subbank++) {
      this.check(line, subbank);
      into[at + 2 * subbank] = this.cells.sensed[0];
      into[at + 2 * subbank + 1] = this.cells.sensed[1];
    }
  }

  writeLine(line: number, from: Int32Array, at: number): void {
    if (!this.watched[line]) {
      copyLine(from, at, this.words, line * LINE_WORDS);
      return;
    }
    for (let subbank = 0; subbank < SUBBANKS; subbank++) {
      this.cells.store(this.cellServing(line, subbank), from[at + 2 * subbank], from[at + 2 * subbank + 1]);
    }
  }

  /** Reads a row as it is and under each test pattern, then puts its content back. */
  provoke({ bank, subbank, row }: RowAddress): void {
    const line = bank * ROWS + row;
    if (!this.watched[line]) return;
    const cell = this.check(line, subbank);
    this.cells.borrow(cell, () => {
      for (const [low, high] of TEST_PATTERNS) {
        this.cells.store(cell, low, high);
        this.check(line, subbank);
      }
    });
  }

  /** No data moves: a row that gains or loses its spare reads whatever its new cell holds. */
  remap(bank: number, subbank: number, slots: Slots): void {
    for (let slot = 0; slot < SPARES; slot++) {
      const row = slots[slot];
      this.remaps[(bank * SUBBANKS + subbank) * SPARES + slot] = row === null ? FREE : bank * ROWS + row;
      if (row !== null) this.watch(bank * ROWS + row);
    }
  }

  clearRemaps(): void {
    this.remaps.fill(FREE);
  }

  plant(fault: Fault): void {
    const { bank, subbank, row, spare } = fault;
    const line = spare === undefined ? bank * ROWS + row : this.spareLine(bank, spare);
    this.watch(line);
    this.cells.plant(line * SUBBANKS + subbank, fault);
  }

  defects(): Fault[] {
    return this.cells.defects();
  }

  /** Takes the chosen faults out of the silicon, as if they had never been there. */
  mend(chosen: (fault: Fault) => boolean): void {
    this.cells.mend(chosen);
  }

  /** Loses all contents, and with them the transient flips. */
  discard(): void {
    this.watched.fill(this.alwaysCheck ? WATCHED : 0).fill(WATCHED, this.lines);
    for (const cell of this.cells.discard()) this.watched[Math.floor(cell / SUBBANKS)] = WATCHED;
    for (const line of this.remaps) if (line !== FREE) this.watched[line] = WATCHED;
  }

  private spareLine(bank: number, slot: number): number {
    return this.lines + bank * SPARES + slot;
  }

  private cellServing(line: number, subbank: number): number {
    const bank = Math.floor(line / ROWS);
    for (let slot = 0; slot < SPARES; slot++) {
      const served = this.remaps[(bank * SUBBANKS + subbank) * SPARES + slot];
      if (served === line) return this.spareLine(bank, slot) * SUBBANKS + subbank;
    }
    return line * SUBBANKS + subbank;
  }

  private watch(line: number): void {
    if (this.watched[line]) return;
    this.watched[line] = WATCHED;
    for (let subbank = 0; subbank < SUBBANKS; subbank++) this.cells.computeParity(line * SUBBANKS + subbank);
  }

  /** Reads a row through the parity checker and returns its cell. A spare's error bears the replaced row's number. */
  private check(line: number, subbank: number): number {
    const cell = this.cellServing(line, subbank);
    if (this.cells.sense(cell)) this.report({ bank: Math.floor(line / ROWS), subbank, row: line % ROWS });
    return cell;
  }
}

// A loop, because `set` needs a subarray and that allocates.
function copyLine(from: Int32Array, start: number, into: Int32Array, at: number): void {
  for (let word = 0; word < LINE_WORDS; word++) into[at + word] = from[start + word];
}
