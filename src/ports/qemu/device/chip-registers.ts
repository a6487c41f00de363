// The registers outside the L3 model, with no more behaviour than i915 needs. Names and offsets are i915's.

export const ENGINES = {
  render: { base: 0x2000, statusPage: 0x4080, userInterrupt: 1 << 0, reset: 1 << 1 },
  video: { base: 0x12000, statusPage: 0x4180, userInterrupt: 1 << 12, reset: 1 << 2 },
  blitter: { base: 0x22000, statusPage: 0x4280, userInterrupt: 1 << 22, reset: 1 << 3 },
} as const;
export type EngineFacts = (typeof ENGINES)[keyof typeof ENGINES];

/** Offsets from an engine's base. */
export const RING = {
  TAIL: 0x30,
  HEAD: 0x34,
  START: 0x38,
  CTL: 0x3c,
  PSMI_CTL: 0x50,
  ACTHD: 0x74,
  MI_MODE: 0x9c,
  IMR: 0xa8,
  INSTPM: 0xc0,
  PP_DIR_BASE: 0x228,
  MODE: 0x29c,
} as const;

interface Behaviour {
  /** What it reads, whatever is written. */
  readonly fixed?: number;
  /** It reads as the register at this offset. */
  readonly mirrors?: number;
  /** A write's upper half selects which bits of the lower half it changes. */
  readonly masked?: true;
  /** Bits that ask for something which is done at once. */
  readonly selfClearing?: number;
}

const FORCEWAKE_MT = 0xa188;

const CHIP: Readonly<Record<string, readonly [offset: number, Behaviour]>> = {
  // Nothing but the engines interrupts, and nothing reports an error.
  EIR: [0x20b0, { fixed: 0 }],
  DEIIR: [0x44008, { fixed: 0 }],
  PMIIR: [0x44028, { fixed: 0 }],
  SDEIIR: [0xc4008, { fixed: 0 }],
  GTFIFODBG: [0x120000, { fixed: 0 }],
  // The chip wakes at once, and its write queue is always empty.
  ECOBUS: [0xa180, { fixed: 0x20 }],
  FORCEWAKE_MT: [FORCEWAKE_MT, { masked: true }],
  FORCEWAKE_MT_ACK: [0x130040, { mirrors: FORCEWAKE_MT }],
  GTFIFOCTL: [0x120008, { fixed: 0x3f }],
  // The display is fused off.
  FUSE_STRAP: [0x42014, { fixed: 1 << 30 }],
  // The power controller accepts every command.
  PCODE_MAILBOX: [0x138124, { fixed: 0 }],
  PCODE_DATA: [0x138128, { fixed: 0 }],
  // Clock limits and the sizes of a context's parts (assumed).
  RP_STATE_CAP: [0x145998, { fixed: 0x00070d17 }],
  CXT_SIZE: [0x21a8, { fixed: 0x1e0cddd3 }],
};

const EACH_ENGINE: readonly (readonly [offset: number, Behaviour])[] = [
  [RING.PSMI_CTL, { masked: true }],
  [RING.MI_MODE, { masked: true }],
  [RING.MODE, { masked: true }],
  // Sync flush and TLB invalidation.
  [RING.INSTPM, { masked: true, selfClearing: (1 << 5) | (1 << 9) }],
];

const BEHAVIOURS = new Map<number, Behaviour>([
  ...Object.values(CHIP),
  ...Object.values(ENGINES).flatMap(({ base }) => EACH_ENGINE.map(([offset, how]) => [base + offset, how] as const)),
]);

/** A register that the tables do not name starts at 0 and holds what is written. */
export class ChipRegisters {
  private readonly values = new Map<number, number>();

  read(offset: number): number {
    const { fixed, mirrors = offset } = BEHAVIOURS.get(offset) ?? {};
    return fixed ?? this.values.get(mirrors) ?? 0;
  }

  write(offset: number, written: number): void {
    const { masked, selfClearing = 0 } = BEHAVIOURS.get(offset) ?? {};
    const changed = masked ? written >>> 16 : -1;
    this.set(offset, ((this.read(offset) & ~changed) | (written & changed)) & ~selfClearing);
  }

  /** A change that the hardware makes itself. */
  set(offset: number, value: number): void {
    this.values.set(offset, value >>> 0);
  }
}
