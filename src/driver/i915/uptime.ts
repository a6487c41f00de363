/** Seconds on CLOCK_MONOTONIC, which is the clock of udevadm's stamps. */
export function uptime(): number {
  return Number(process.hrtime.bigint()) / 1e9;
}
