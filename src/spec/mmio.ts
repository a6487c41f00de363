/** All that a driver can do to the GPU. Its host calls it when the interrupt line is high. */
export interface Mmio {
  read(offset: number): number;
  write(offset: number, value: number): void;
  /** Queues a batch of commands behind those already submitted. */
  submit(batch: readonly number[]): void;
  /** Lets the GPU run for a while. */
  delay(ns: number): void;
}

/** What a read gives when the GPU is hung. */
export const NO_ANSWER = 0xffffffff;
