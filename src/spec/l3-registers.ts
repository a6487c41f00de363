// The L3's own register space, 0xB000 to 0xB1FF (manual chapter 8). Field names are the manual's.
import { defineRegister, type FieldRow } from './field.js';
import { MAX_BANKS, SUBBANKS, type Subbank, subbanksOf } from './geometry.js';

export const SARERRST = defineRegister(
  { name: 'SARERRST', offset: 0xb004, summary: 'State arbiter errors and invalidation status' },
  {
    ERRGENBDZO: [31, 31, 'ro', 0, 'no-unit', 'general bound is zero'],
    ERRDYDNZO: [30, 30, 'ro', 0, 'no-unit', 'dynamic bound is zero'],
    GENBNDOVF: [28, 28, 'ro', 0, 'no-unit', 'general bound check overflowed'],
    DYNBDOVF: [27, 27, 'ro', 0, 'no-unit', 'dynamic bound check overflowed'],
    LWRBDOVF: [26, 26, 'ro', 0, 'no-unit', 'lower bound check overflowed'],
    INVSTRPT: [25, 21, 'ro', 0, 'modelled', 'under way, from the lowest bit: DC flush, inst, state, const, tex'],
    SARBINVSTRPT: [20, 18, 'ro', 0, 'modelled', '1 while a state invalidation is under way'],
  },
);

export const L3CDERRST1 = defineRegister(
  { name: 'L3CDERRST1', offset: 0xb008, summary: 'The parity error latch' },
  {
    PRTYROWNUM: [24, 14, 'ro', 0, 'modelled', 'row of the error'],
    PRTYERRVLD: [13, 13, 'w1c', 0, 'modelled', 'an error is latched; writing 1 clears it and its location'],
    PRTYBNKNUM: [12, 11, 'ro', 0, 'modelled', 'bank of the error'],
    PRTYSBNKNUM: [10, 8, 'ro', 0, 'modelled', 'sub-bank of the error'],
    LCPRTYRPTEN: [7, 7, 'rw', 1, 'modelled', 'errors are reported'],
  },
);

export const L3CDERRST2 = defineRegister(
  { name: 'L3CDERRST2', offset: 0xb00c, summary: 'URB bound errors' },
  {
    URBHLB3: [28, 28, 'w1c', 0, 'modelled', 'access past the end of the URB in bank 3'],
    URBHLB2: [27, 27, 'w1c', 0, 'modelled', 'access past the end of the URB in bank 2'],
    URBHLB1: [26, 26, 'w1c', 0, 'modelled', 'access past the end of the URB in bank 1'],
    URBHLB0: [25, 25, 'w1c', 0, 'modelled', 'access past the end of the URB in bank 0'],
  },
);

export const L3CNTLREG2 = defineRegister(
  { name: 'L3CNTLREG2', offset: 0xb020, summary: 'Allocation: SLM, URB, DC and the shared pools' },
  {
    DCWASLMB: [27, 27, 'rw', 0, 'modelled', 'DC pool is low-bandwidth'],
    DCWASS: [26, 21, 'rw', 0, 'modelled', 'ways of the DC pool'],
    ROCPSLMB: [20, 20, 'rw', 0, 'modelled', 'read-only pool is low-bandwidth'],
    RDOCPL: [19, 14, 'rw', 32, 'modelled', 'ways of the read-only pool'],
    ALL3CLPL: [13, 8, 'rw', 0, 'modelled', 'ways of the all-client pool'],
    URBSLMB: [7, 7, 'rw', 0, 'modelled', 'URB is low-bandwidth'],
    URBALL: [6, 1, 'rw', 32, 'modelled', 'ways of the URB'],
    SLMMENB: [0, 0, 'rw', 0, 'modelled', 'SLM mode'],
  },
);

export const L3CNTLREG3 = defineRegister(
  { name: 'L3CNTLREG3', offset: 0xb024, summary: 'Allocation: the separate read-only pools' },
  {
    TWALSLMB: [21, 21, 'rw', 0, 'modelled', 'texture pool is low-bandwidth'],
    TXWYALL: [20, 15, 'rw', 0, 'modelled', 'ways of the texture pool'],
    CWASLMB: [14, 14, 'rw', 0, 'modelled', 'constant pool is low-bandwidth'],
    CTWALL: [13, 8, 'rw', 0, 'modelled', 'ways of the constant pool'],
    ISWASLMB: [7, 7, 'rw', 0, 'modelled', 'instruction/state pool is low-bandwidth'],
    ISWYALL: [6, 1, 'rw', 0, 'modelled', 'ways of the instruction/state pool'],
  },
);

export const GARBCNTLREG = defineRegister(
  { name: 'GARBCNTLREG', offset: 0xb02c, summary: 'Bank hash and pixel arbiter priorities' },
  {
    DISHHF: [30, 30, 'rw', 0, 'modelled', 'take the bank straight from the address, with no hash'],
    APORM: [29, 28, 'rw', 0b10, 'no-unit', 'order of RCC and MSC'],
    APORSH: [27, 22, 'rw', 0b100100, 'no-unit', 'order of RCZ, STC and HIZ'],
    WDPAGAPZ: [21, 19, 'rw', 0, 'no-unit', 'L3 evictions for each Z write'],
    WDPAGAPC: [18, 16, 'rw', 0, 'no-unit', 'Z writes and L3 evictions for each colour write'],
  },
);

export const L3CHICKEN = defineRegister(
  { name: 'L3CHICKEN', offset: 0xb030, summary: 'Workaround switches that i915 sets' },
  { MODE: [31, 0, 'rw', 0, 'unstated', 'not published'] },
);

export const SCRATCH1 = defineRegister(
  { name: 'SCRATCH1', offset: 0xb038, summary: 'Scratch bits' },
  {
    SCRATCH: [31, 1, 'rw', 0, 'scratch', "free for software; our driver keeps the latched error's ticket here"],
    STARVLIMIT: [0, 0, 'rw', 0, 'timed', "half-slice clients pass DC's reads after waiting 7 clocks"],
  },
);

const REMAP_FIELDS = {
  RNUMERR1: [31, 21, 'rw', 0, 'modelled', 'row that spare 1 replaces'],
  VLDERR1: [16, 16, 'rw', 0, 'modelled', 'spare 1 is in use'],
  RNUMERR0: [15, 5, 'rw', 0, 'modelled', 'row that spare 0 replaces'],
  VLDERR0: [0, 0, 'rw', 0, 'modelled', 'spare 0 is in use'],
} satisfies Record<string, FieldRow>;

/** L3B0REG0 to L3B3REG7, in order of offset. */
export const REMAP_REGISTERS = subbanksOf(MAX_BANKS).map(({ bank, subbank }, index) =>
  defineRegister(
    {
      name: `L3B${bank}REG${subbank}`,
      offset: 0xb070 + 4 * index,
      summary: `Remaps of bank ${bank} sub-bank ${subbank}`,
    },
    REMAP_FIELDS,
  ),
);

export function remapRegister({ bank, subbank }: Subbank): (typeof REMAP_REGISTERS)[number] {
  return REMAP_REGISTERS[bank * SUBBANKS + subbank];
}

/** The manual describes the bit and gives it no address or name; both are ours. */
export const L3GLBINV = defineRegister(
  { name: 'L3GLBINV', offset: 0xb1f8, summary: 'Global invalidation' },
  { INVALIDATE: [0, 0, 'w1s', 0, 'modelled', 'flush the writes and invalidate every stream'] },
);

export const SARBCSR = defineRegister(
  { name: 'SARBCSR', offset: 0xb1fc, summary: 'Context save and restore handshake' },
  {
    CTXRSTRMASK: [17, 17, 'ro', 0, 'modelled', 'write 1 for bit 1 to count'],
    SARBCSMASK: [16, 16, 'ro', 0, 'modelled', 'write 1 for bit 0 to count'],
    CTXRSTRACK: [1, 1, 'w1s', 0, 'modelled', 'acknowledge a context restore'],
    SARBCS: [0, 0, 'w1s', 0, 'modelled', 'save the error and remap registers to the current context'],
  },
);
