/** `plural(1, 'error')` is "1 error", and `plural(1200, 'error')` is "1,200 errors". */
export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

// By hand, because the first use of Intl costs a short command a tenth of its time.
export function grouped(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** Reads decimal or 0x hex. Gives null for anything else, such as the signs and exponents that `Number` takes. */
export function parseWhole(text: string): number | null {
  return /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : null;
}
