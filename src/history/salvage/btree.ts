// One page of a table or an index, in the layout of sqlite.org/fileformat2.html.
import type { Pages } from './pages.js';

export type Value = number | string | Buffer | null;

export interface StoredRecord {
  /** Null in an index, and in a table without rowid. */
  readonly rowid: number | null;
  readonly values: Value[];
}

interface TreePage {
  readonly records: readonly StoredRecord[];
  readonly children: readonly number[];
  /** False if any of its cells made no sense. */
  readonly whole: boolean;
}

const [INDEX_INTERIOR, TABLE_INTERIOR, INDEX_LEAF, TABLE_LEAF] = [2, 5, 10, 13];
const FILE_HEADER_BYTES = 100;
/** Far above any record of ours, so that a wrecked length is not followed. */
const MAX_PAYLOAD_BYTES = 65536;

class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at: number,
  ) {}

  varint(): number {
    let value = 0;
    for (let index = 0; index < 8; index++) {
      const byte = this.bytes.readUInt8(this.at++);
      value = value * 128 + (byte & 127);
      if (byte < 128) return value;
    }
    return value * 256 + this.bytes.readUInt8(this.at++);
  }

  /** Passes over so many bytes, and gives where they began. */
  skip(length: number): number {
    this.at += length;
    if (this.at > this.bytes.length) throw new RangeError('a value runs past its record');
    return this.at - length;
  }
}

/** Null if it is not a page of any tree. */
export function readTreePage(pages: Pages, number: number): TreePage | null {
  const page = pages.read(number);
  const header = number === 1 ? FILE_HEADER_BYTES : 0;
  const kind = page[header];
  const interior = kind === INDEX_INTERIOR || kind === TABLE_INTERIOR;
  const pointers = header + (interior ? 12 : 8);
  const end = pointers + 2 * page.readUInt16BE(header + 3);
  if (!(interior || kind === INDEX_LEAF || kind === TABLE_LEAF) || end > page.length) return null;
  const records: StoredRecord[] = [];
  const children: number[] = [];
  let whole = true;
  for (let pointer = pointers; pointer < end; pointer += 2) {
    try {
      const cell = new Cursor(page, page.readUInt16BE(pointer));
      if (cell.at < end) throw new RangeError('a cell lies among the pointers');
      if (interior) children.push(page.readUInt32BE(cell.skip(4)));
      if (kind === TABLE_INTERIOR) continue;
      const length = cell.varint();
      const rowid = kind === TABLE_LEAF ? cell.varint() : null;
      records.push({ rowid, values: decodeRecord(readPayload(pages, cell, length, kind === TABLE_LEAF)) });
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      whole = false;
    }
  }
  if (interior) children.push(page.readUInt32BE(header + 8));
  return { records, children, whole };
}

/** What does not fit in the cell goes on in a chain of pages. */
function readPayload(pages: Pages, cell: Cursor, length: number, inTable: boolean): Buffer {
  if (length > MAX_PAYLOAD_BYTES) throw new RangeError('a record is too long');
  const { size } = pages;
  const most = inTable ? size - 35 : Math.floor(((size - 12) * 64) / 255) - 23;
  if (length <= most) return cell.bytes.subarray(cell.skip(length), cell.at);
  const least = Math.floor(((size - 12) * 32) / 255) - 23;
  const fitted = least + ((length - least) % (size - 4));
  const parts = [cell.bytes.subarray(cell.skip(fitted <= most ? fitted : least), cell.at)];
  let next = cell.bytes.readUInt32BE(cell.at);
  for (let left = length - parts[0].length; left > 0; left -= size - 4) {
    const page = pages.read(next);
    parts.push(page.subarray(4));
    next = page.readUInt32BE(0);
  }
  return Buffer.concat(parts, length);
}

function decodeRecord(payload: Buffer): Value[] {
  const header = new Cursor(payload, 0);
  const headerBytes = header.varint();
  const body = new Cursor(payload, headerBytes);
  const values: Value[] = [];
  while (header.at < headerBytes) values.push(decodeValue(header.varint(), body));
  if (body.at !== payload.length) throw new RangeError('a record has bytes left over');
  return values;
}

function decodeValue(type: number, body: Cursor): Value {
  const { bytes } = body;
  if (type === 0) return null;
  if (type <= 4) return bytes.readIntBE(body.skip(type), type);
  if (type === 5) return bytes.readIntBE(body.skip(6), 6);
  if (type === 6) return Number(bytes.readBigInt64BE(body.skip(8)));
  if (type === 7) return bytes.readDoubleBE(body.skip(8));
  if (type <= 9) return type - 8;
  if (type <= 11) throw new RangeError('a value has a reserved type');
  const content = bytes.subarray(body.skip(Math.floor((type - 12) / 2)), body.at);
  return type % 2 === 0 ? content : content.toString();
}
