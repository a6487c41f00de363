/** Streams content in chunks of the given sizes, repeated. They share one buffer, as the chunks of a file do. */
export async function* cut(content: string | Uint8Array, sizes: number[] = [1 << 16]) {
  const bytes = Buffer.from(content);
  const buffer = Buffer.alloc(Math.max(...sizes));
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const size = bytes.copy(buffer, 0, at, at + sizes[turn % sizes.length]);
    at += size;
    yield buffer.subarray(0, size);
  }
}
