import type { Fault } from '../../spec/faults.js';
import type { RowAddress, Slots } from '../../spec/geometry.js';
import * as geometry from '../../spec/geometry.js';
import type { Probe } from '../probe.js';
import type { Random } from '../random.js';
import { Words } from '../words.js';
import { Cells } from './cells.js';

// V8 folds a module's own constants into hot code, but not imported ones.
const { LINE_WORDS, ROWS, SPARES, SUBBANKS } = geometry;

/** Low and high dword: all zeros, all ones, and odd weight so that the parity bit is 1. */
const TEST_PATTERNS = [
  [0, 0],
  [-1, -1],
  [1, 0],
] as const;

const ZEROS = Words.allocate(LINE_WORDS);
const FREE = -1;
const PLAIN = 0;
const WATCHED = 1;
const STALE = 2;

/**
 * The SRAM under the cache, the URB and the SLM. A line is one row number across a bank's sub-banks, and is
 * numbered bank x 2048 + row; the spares' lines come last. Its cells are numbered line x 8 + sub-bank.
 *
 * A line that no fault or remap has touched cannot disagree with its parity. It takes the fast path, and
 * its parity bits are worked out when it becomes *watched*. A reset only marks the lines *stale*, and each is
 * zeroed at its next use.
 */
export class DataArray {
  private readonly lines: number;
  private readonly cells: Cells;
  private readonly storage: Words;
  private readonly words: Int32Array;
  private readonly states: Uint8Array;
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
    this.states = new Uint8Array(this.lines + banks * SPARES);
    this.storage = Words.allocate(this.states.length * LINE_WORDS);
    this.words = this.storage.dwords;
    this.cells = new Cells(this.words, random, probe);
    this.remaps = new Int16Array(banks * SUBBANKS * SPARES).fill(FREE);
    this.discard();
  }

  read(line: number, word: number): number {
    if (!this.isWatched(line)) return this.words[line * LINE_WORDS + word];
    this.check(line, word >> 1);
    return this.cells.sensed[word & 1];
  }

  /** Writes the bits of one dword that `mask` selects. That is part of a row, so the row is checked first. */
  write(line: number, word: number, value: number, mask: number): void {
    const at = line * LINE_WORDS + word;
    if (this.isWatched(line)) this.cells.merge(this.check(line, word >> 1), word & 1, value, mask);
    else this.words[at] = (this.words[at] & ~mask) | (value & mask);
  }

  /** `writeLine` and `readLine` for the cache, which moves lines to and from memory all the time. */
  fill(line: number, from: Words, at: number): void {
    if (this.isWatched(line)) this.writeLine(line, from.dwords, at);
    else from.copyLine(at, this.storage, line * LINE_WORDS);
  }

  writeBack(line: number, into: Words, at: number): void {
    if (this.isWatched(line)) this.readLine(line, into.dwords, at);
    else this.storage.copyLine(line * LINE_WORDS, into, at);
  }

  readLine(line: number, into: Int32Array, at: number): void {
    if (!this.isWatched(line)) {
      into.set(this.words.subarray(line * LINE_WORDS, (line + 1) * LINE_WORDS), at);
      return;
    }
    for (let subbank = 0; subbank < SUBBANKS; subbank++) {
      this.check(line, subbank);
      into[at + 2 * subbank] = this.cells.sensed[0];
      into[at + 2 * subbank + 1] = this.cells.sensed[1];
    }
  }

  writeLine(line: number, from: Int32Array, at: number): void {
    if (!this.isWatched(line)) {
      this.words.set(from.subarray(at, at + LINE_WORDS), line * LINE_WORDS);
      return;
    }
    for (let subbank = 0; subbank < SUBBANKS; subbank++) {
      this.cells.store(this.cellServing(line, subbank), from[at + 2 * subbank], from[at + 2 * subbank + 1]);
    }
  }

  /** Reads a row as it is and under each test pattern, then puts its content back. */
  provoke({ bank, subbank, row }: RowAddress): void {
    const line = bank * ROWS + row;
    if (!this.isWatched(line)) return;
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
  clearFaults(chosen: (fault: Fault) => boolean): void {
    this.cells.clearFaults(chosen);
  }

  /** Loses all contents, and with them the transient flips. */
  discard(): void {
    this.states.fill(STALE);
    for (let line = this.alwaysCheck ? 0 : this.lines; line < this.states.length; line++) this.watch(line);
    for (const line of this.remaps) if (line !== FREE) this.watch(line);
    for (const cell of this.cells.faulty()) {
      this.watch(Math.floor(cell / SUBBANKS));
      this.cells.store(cell, 0, 0);
    }
  }

  /** Kept this short so that V8 always inlines it. */
  private isWatched(line: number): boolean {
    return this.states[line] !== PLAIN && this.freshen(line);
  }

  /** Zeroes a line if it is stale, and says whether it is watched. */
  private freshen(line: number): boolean {
    if (this.states[line] === WATCHED) return true;
    ZEROS.copyLine(0, this.storage, line * LINE_WORDS);
    this.states[line] = PLAIN;
    return false;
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
    if (this.isWatched(line)) return;
    this.states[line] = WATCHED;
    for (let subbank = 0; subbank < SUBBANKS; subbank++) this.cells.computeParity(line * SUBBANKS + subbank);
  }

  /** Reads a row through the parity checker and returns its cell. A spare's error bears the replaced row's number. */
  private check(line: number, subbank: number): number {
    const cell = this.cellServing(line, subbank);
    if (this.cells.sense(cell)) this.report({ bank: Math.floor(line / ROWS), subbank, row: line % ROWS });
    return cell;
  }
}
