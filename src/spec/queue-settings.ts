// What the request path's registers mean, as plain numbers (manual 8.1.3 to 8.1.11).
import type { Client } from './clients.js';
import { extract, type Field, hex, type Register } from './field.js';
import { GARBCNTLREG, SCRATCH1 } from './l3-registers.js';
import { L3CNTLREG1, L3SLMREG, L3SQCREG1, L3SQCREG2, L3SQCREG3, L3SQCREG4 } from './queue-registers.js';

export const QUEUE_REGISTERS: readonly Register[] = [
  L3SQCREG1,
  L3SQCREG2,
  L3SQCREG3,
  L3SQCREG4,
  L3CNTLREG1,
  L3SLMREG,
  SCRATCH1,
];

/** Who has a priority in the SuperQ. SLM requests go round it. */
export type Source = Exclude<Client, 'slm'> | 'eviction';

export interface QueueSettings {
  readonly generalCredits: number;
  readonly highPriorityCredits: number;
  readonly atomicsCredits: number;
  readonly dataCredits: number;
  /** How many of each may be outstanding in one bank. */
  readonly lookups: number;
  readonly fills: number;
  readonly memoryReads: number;
  /** All 0 when the SuperQ ignores priorities. */
  readonly priority: Readonly<Record<Source, number>>;
  /** Each priority pool's turns in a round. */
  readonly turns: readonly number[];
  readonly urbReadsOverlap: boolean;
  /** 2x clocks from one of a bank's operations to the next. */
  readonly operationInterval: number;
  /** For how many clocks in a row SLM may keep the SuperQ's reads waiting. */
  readonly slmHold: number;
  /** Whether the SuperQ does nothing at all while SLM has requests. */
  readonly slmFirst: boolean;
  /** The clocks after which a half-slice client passes DC's reads in the arbiter. */
  readonly starvationLimit: number;
}

const UNLIMITED = Number.POSITIVE_INFINITY;
const ONE = L3SQCREG1.fields;
const TWO = L3SQCREG2.fields;
const THREE = L3SQCREG3.fields;

/** What a nibble of SQGHPCI stands for. */
const CREDITS = [0, 2, 4, 6, 8, 12, 16, 18, 20, 22, 24];
const DEEPEST_QUEUE = 24;
const OUTSTANDING = [UNLIMITED, 1, 2, 4, 8, 16];
const ATOMICS_CREDITS = [2, 1];
const DATA_CREDITS = [4, 1, 2, 3];
const DEEPEST_DATA_FIFO = 8;
const STARVATION_CLOCKS = 7;
/** The orders that the pixel arbiter can give its clients (8.1.10). */
const ORDERS_OF_TWO = [0b10, 0b01];
const ORDERS_OF_THREE = [0b100100, 0b100001, 0b011000, 0b010010, 0b001001, 0b000110];

const POOL_FIELDS = [
  { count: TWO.SQPRI0CNT, unlimited: TWO.SQPRI0CNTDIS },
  { count: TWO.SQPRI1CNT, unlimited: TWO.SQPRI1CNTDIS },
  { count: TWO.SQPRI2CNT, unlimited: TWO.SQPRI2CNTDIS },
  { count: TWO.SQPRI3CNT, unlimited: TWO.SQPRI3CNTDIS },
];

/** The fields that have reserved values, each with the test for a value that is not. */
const LISTED = new Map<Field, (content: number) => boolean>([
  [ONE.SQGHPCI, isListedCreditPair],
  [ONE.SQACI, (content) => content in ATOMICS_CREDITS],
  [ONE.SQOUTSGAP, (content) => content in OUTSTANDING],
  [ONE.SQOUTSL3F, (content) => content in OUTSTANDING],
  [ONE.SQOUTSL3L, (content) => content in OUTSTANDING],
  [L3CNTLREG1.fields.DFIFODC, (content) => content <= DEEPEST_DATA_FIFO],
  [GARBCNTLREG.fields.APORM, (content) => ORDERS_OF_TWO.includes(content)],
  [GARBCNTLREG.fields.APORSH, (content) => ORDERS_OF_THREE.includes(content)],
]);

const LISTED_IN = new Map(
  [L3SQCREG1, L3CNTLREG1, GARBCNTLREG].map((register: Register) => {
    const fields = Object.values(register.fields);
    return [register, [...LISTED].flatMap(([field, isListed]) => (fields.includes(field) ? { field, isListed } : []))];
  }),
);

function creditPair(content: number): [general: number, highPriority: number] {
  return [CREDITS[content >> 4], CREDITS[content & 0xf]];
}

/** These conditions pick out exactly the manual's 35 pairs. */
function isListedCreditPair(content: number): boolean {
  const [general, highPriority] = creditPair(content);
  return general > 0 && highPriority <= general && general + highPriority <= DEEPEST_QUEUE;
}

/** Says which of a register's fields hold reserved values, or gives null when none does. */
export function whyReserved(register: Register, value: number): string | null {
  const reserved: string[] = [];
  for (const { field, isListed } of LISTED_IN.get(register) ?? []) {
    const content = extract(field, value);
    if (!isListed(content)) reserved.push(`${register.name}.${field.name} = ${hex(content)}`);
  }
  return reserved.length > 0 ? `${reserved.join(', ')} ${reserved.length > 1 ? 'are' : 'is'} reserved` : null;
}

/** A reserved value acts as the field's default (assumed). */
export function decodeQueueSettings(read: (register: Register) => number): QueueSettings {
  const get = (register: Register, field: Field): number => {
    const content = extract(field, read(register));
    return LISTED.get(field)?.(content) === false ? field.initial : content;
  };
  const [generalCredits, highPriorityCredits] = creditPair(get(L3SQCREG1, ONE.SQGHPCI));
  const { L3NOP, L3OPDIS, L3OP1DIS } = L3CNTLREG1.fields;
  const nops = get(L3CNTLREG1, L3OPDIS) ? get(L3CNTLREG1, L3NOP) : 0;
  const priorityIn = (field: Field): number => (get(L3SQCREG2, TWO.SQPRIDIS) ? 0 : get(L3SQCREG3, field));
  return {
    generalCredits,
    highPriorityCredits,
    atomicsCredits: ATOMICS_CREDITS[get(L3SQCREG1, ONE.SQACI)],
    dataCredits: DATA_CREDITS[get(L3SQCREG1, ONE.SQDCI)],
    lookups: OUTSTANDING[get(L3SQCREG1, ONE.SQOUTSL3L)],
    fills: OUTSTANDING[get(L3SQCREG1, ONE.SQOUTSL3F)],
    memoryReads: OUTSTANDING[get(L3SQCREG1, ONE.SQOUTSGAP)],
    // The manual does not say which units ask for constants and for the URB: those two are assumed.
    priority: {
      dc: priorityIn(THREE.SQDCPRIVAL),
      inst: priorityIn(THREE.SQICPRIVAL),
      state: priorityIn(THREE.SQSARBPRIVAL),
      const: priorityIn(THREE.SQDAPRPRIVAL),
      tex: priorityIn(THREE.SQMTPRIVAL),
      urb: priorityIn(THREE.SQSBEPRIVAL),
      eviction: priorityIn(THREE.SQPRIVAL),
    },
    turns: POOL_FIELDS.map(({ count, unlimited }) =>
      get(L3SQCREG2, unlimited) ? UNLIMITED : 2 ** get(L3SQCREG2, count),
    ),
    urbReadsOverlap: get(L3SQCREG4, L3SQCREG4.fields.SQURBRDCAMDIS) === 1,
    operationInterval: 1 + Math.max(nops, get(L3CNTLREG1, L3OP1DIS)),
    slmHold: get(L3SLMREG, L3SLMREG.fields.LSLMSQPEND),
    slmFirst: get(L3SLMREG, L3SLMREG.fields.DPSLMALL) === 1,
    starvationLimit: get(SCRATCH1, SCRATCH1.fields.STARVLIMIT) ? STARVATION_CLOCKS : UNLIMITED,
  };
}
