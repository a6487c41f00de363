/** Reads decimal or 0x hex. Gives null for anything else, such as the signs and exponents that `Number` takes. */
export function parseWhole(text: string): number | null {
  return /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : null;
}
