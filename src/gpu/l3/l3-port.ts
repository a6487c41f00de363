import type { Atomic, Client, WritingClient } from '../../spec/clients.js';
import type { SlmLanes } from '../urb-slm/slm.js';

/** What running work can ask of the L3. Values are unsigned dwords, and `control` defaults to L3-cacheable. */
export interface L3Port {
  read(client: Client, address: number, control?: number): number;
  write(client: WritingClient, address: number, value: number, control?: number): void;
  atomic(client: WritingClient, operation: Atomic, address: number, src0?: number, src1?: number): number;
  readLanes(lanes: SlmLanes, into: Uint32Array): void;
  /** `byteEnables` has four bits for each lane; without it whole dwords are written. */
  writeLanes(lanes: SlmLanes, values: ArrayLike<number>, byteEnables?: ArrayLike<number>): void;
  /** Exactly one lane may be valid. */
  atomicLanes(lanes: SlmLanes, operation: Atomic, src0?: number, src1?: number): number;
}

/** Stands in for a shader. It yields after every few accesses, which is when simulated time passes. */
export type Kernel = (l3: L3Port) => Iterable<void>;

/** How requests get from the engine to the L3, and how long they take. */
export interface RequestPath {
  readonly port: L3Port;
  /** The nanoseconds that a kernel's requests since its last yield have taken. */
  endKernelStep(): number;
  /** The nanoseconds until every request in flight has been answered. */
  drain(): number;
  /** Time has passed that the GPU's clock does not count. */
  skip(ns: number): void;
  /** Flushes or invalidates a set of streams, and gives the nanoseconds until that is complete. */
  invalidate(streams: number): number;
  /** A reset has killed all requests. */
  abort(): void;
}
