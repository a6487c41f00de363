/** Where uevents come from. It gives bytes until it ends, fails or is stopped. */
export interface Source {
  readonly name: string;
  /** A `file` starts over each time that it is opened, and standard input cannot be opened again. */
  readonly kind: 'udevadm' | 'pipe' | 'file' | 'stdin';
  /** The bytes that it gave last were there before the daemon started. */
  readonly behind?: boolean;
  /** Calls `onOpen` once events will be heard. */
  read(signal: AbortSignal, onOpen: () => void): AsyncGenerator<Buffer>;
}
