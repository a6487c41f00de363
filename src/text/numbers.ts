/** `plural(1, 'error')` is "1 error", and `plural(1200, 'error')` is "1,200 errors". */
export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

// By hand, because the first use of Intl costs a short command a tenth of its time.
export function grouped(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}
