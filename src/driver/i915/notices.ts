/** The daemon's log, as far as the i915 driver uses it. */
export interface Notices {
  info(text: string): void;
  warn(text: string): void;
}
