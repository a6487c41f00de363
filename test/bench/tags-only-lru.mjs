// The benchmark's baseline: 512 KB, 64 ways, true LRU, and tags alone, written the plain way. It moves no data and
// keeps no parity. It reads a well-formed extended Dinero trace of 32-bit accesses that each lie in one line.
import { createReadStream } from 'node:fs';

const SETS = 128;
const WAYS = 64;
const SPACE = 0x20;
const LF = 0x0a;

/** Each set's lines, most recently used first. */
const tags = new Int32Array(SETS * WAYS).fill(-1);
let misses = 0;
let field = 0;
let address = 0;

function access(line) {
  const first = (line % SETS) * WAYS;
  let moving = line;
  for (let way = first; way < first + WAYS; way++) {
    const held = tags[way];
    tags[way] = moving;
    if (held === line) return;
    moving = held;
  }
  misses++;
}

function read(bytes) {
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === LF) {
      access(address >>> 6);
      field = 0;
      address = 0;
    } else if (byte === SPACE) field++;
    else if (field === 1) address = (address << 4) | ((byte & 15) + 9 * (byte >> 6));
  }
}

for await (const bytes of createReadStream(process.argv[2])) read(bytes);
console.log(misses);
