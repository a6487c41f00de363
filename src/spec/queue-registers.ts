// The registers of the request path: credits, priorities and pipeline tuning (manual 8.1.3 to 8.1.11).
import { defineRegister } from './field.js';

export const L3SQCREG1 = defineRegister(
  { name: 'L3SQCREG1', offset: 0xb010, summary: 'SuperQ credits and limits, and uncached clients' },
  {
    CON4TXTUNC: [27, 27, 'rw', 0, 'modelled', 'textures are uncached'],
    CON4CONSUNC: [26, 26, 'rw', 0, 'modelled', 'constants are uncached'],
    CON4INSSTUNC: [25, 25, 'rw', 0, 'modelled', 'instructions and state are uncached'],
    CON4DCUNC: [24, 24, 'rw', 1, 'modelled', 'DC is uncached'],
    SQGHPCI: [23, 16, 'rw', 0x73, 'timed', 'general and high-priority credits, a nibble each'],
    SQACI: [13, 12, 'rw', 0, 'timed', 'atomics credits: 0 gives two, 1 gives one'],
    SQDCI: [11, 10, 'rw', 0, 'timed', 'data credits: 0 gives four'],
    SQROE: [9, 9, 'rw', 0, 'unstated', 'texture reads are read-once'],
    SQOUTSGAP: [8, 6, 'rw', 0, 'timed', 'outstanding memory reads: 2^(n-1), or no limit for 0'],
    SQOUTSL3F: [5, 3, 'rw', 0, 'timed', 'outstanding fills: 2^(n-1), or no limit for 0'],
    SQOUTSL3L: [2, 0, 'rw', 0, 'timed', 'outstanding lookups: 2^(n-1), or no limit for 0'],
  },
);

export const L3SQCREG2 = defineRegister(
  { name: 'L3SQCREG2', offset: 0xb014, summary: 'SuperQ priority pools' },
  {
    SQPRIDIS: [16, 16, 'rw', 0, 'timed', 'all requests have one priority'],
    SQPRI3CNTDIS: [15, 15, 'rw', 0, 'timed', 'priority 3 has unlimited turns'],
    SQPRI3CNT: [14, 12, 'rw', 4, 'timed', 'priority 3 has 2^n turns a round'],
    SQPRI2CNTDIS: [11, 11, 'rw', 0, 'timed', 'priority 2 has unlimited turns'],
    SQPRI2CNT: [10, 8, 'rw', 5, 'timed', 'priority 2 has 2^n turns a round'],
    SQPRI1CNTDIS: [7, 7, 'rw', 0, 'timed', 'priority 1 has unlimited turns'],
    SQPRI1CNT: [6, 4, 'rw', 6, 'timed', 'priority 1 has 2^n turns a round'],
    SQPRI0CNTDIS: [3, 3, 'rw', 0, 'timed', 'priority 0 has unlimited turns'],
    SQPRI0CNT: [2, 0, 'rw', 7, 'timed', 'priority 0 has 2^n turns a round'],
  },
);

export const L3SQCREG3 = defineRegister(
  { name: 'L3SQCREG3', offset: 0xb018, summary: 'Priority of each unit in the SuperQ' },
  {
    SQSOLPRIVAL: [29, 28, 'rw', 0, 'no-unit', 'stream output'],
    SQGSPRIVAL: [27, 26, 'rw', 0, 'no-unit', 'geometry shader'],
    SQTEPRIVAL: [25, 24, 'rw', 0, 'no-unit', 'tessellation engine'],
    SQCLPRIVAL: [23, 22, 'rw', 0, 'no-unit', 'clipper'],
    SQTSPRIVAL: [21, 20, 'rw', 0, 'no-unit', 'thread spawner'],
    SQSFPRIVAL: [19, 18, 'rw', 0, 'no-unit', 'strips and fans'],
    SQSVSMPRIVAL: [17, 16, 'rw', 0, 'no-unit', 'SVSM unit'],
    SQSARBPRIVAL: [15, 14, 'rw', 0, 'timed', 'state arbiter: the state client'],
    SQSBEPRIVAL: [13, 12, 'rw', 1, 'timed', 'setup back end: the urb client'],
    SQICPRIVAL: [11, 10, 'rw', 2, 'timed', 'instruction cache: the inst client'],
    SQTDLPRIVAL: [9, 8, 'rw', 2, 'no-unit', 'thread dispatcher'],
    SQDCPRIVAL: [7, 6, 'rw', 2, 'timed', 'data cluster: the dc client'],
    SQDAPRPRIVAL: [5, 4, 'rw', 3, 'timed', 'DAPR unit: the const client'],
    SQMTPRIVAL: [3, 2, 'rw', 3, 'timed', 'sampler: the tex client'],
    SQPRIVAL: [1, 0, 'rw', 3, 'timed', 'evictions'],
  },
);

export const L3CNTLREG1 = defineRegister(
  { name: 'L3CNTLREG1', offset: 0xb01c, summary: 'Tag and data pipeline tuning' },
  {
    DFIFODC: [31, 28, 'rw', 8, 'unstated', 'depth of the data FIFO'],
    DCLKOFFT: [27, 24, 'rw', 12, 'power', 'idle clocks before the data block stops'],
    TAGCLKOFF: [23, 20, 'rw', 4, 'power', 'idle clocks before the tag block stops'],
    L3AGDIS: [19, 19, 'rw', 0, 'unstated', 'ageing is off'],
    L3AGF: [18, 15, 'rw', 15, 'unstated', 'ageing count for fills'],
    L3AGR1: [14, 11, 'rw', 15, 'unstated', 'ageing count for read port 1'],
    L3AGR0: [10, 7, 'rw', 15, 'unstated', 'ageing count for read port 0'],
    L3NOP: [6, 3, 'rw', 0, 'timed', 'idle clocks between tag operations'],
    L3OPDIS: [2, 2, 'rw', 0, 'timed', 'insert those idle clocks'],
    L3OP1DIS: [1, 1, 'rw', 0, 'timed', 'one tag operation per 1x clock'],
  },
);

export const L3SLMREG = defineRegister(
  { name: 'L3SLMREG', offset: 0xb028, summary: 'Arbitration between SLM and the SuperQ' },
  {
    DPSLMALL: [31, 31, 'rw', 0, 'timed', 'the SuperQ waits while SLM has any request'],
    LSLMSQPEND: [30, 27, 'rw', 8, 'timed', 'clocks for which SLM may hold back the SuperQ'],
  },
);

export const L3SQCREG4 = defineRegister(
  { name: 'L3SQCREG4', offset: 0xb034, summary: 'SuperQ ordering' },
  {
    SQFF32MODE: [30, 30, 'rw', 0, 'no-unit', 'a backlog of fixed-function requests takes the priority below'],
    SQFF32PRIOVER: [29, 28, 'rw', 0, 'no-unit', 'priority of that backlog'],
    SQURBRDCAMDIS: [27, 27, 'rw', 1, 'timed', 'URB reads of one line may overlap'],
    LSQCRFCNT: [26, 26, 'w1s', 0, 'unstated', "pulse: reset the SuperQ's fcount"],
    LSLM1RFCNT: [25, 25, 'w1s', 0, 'unstated', "pulse: reset the fcount of bank 1's SLM"],
    LSLM3RFCNT: [24, 24, 'w1s', 0, 'unstated', "pulse: reset the fcount of bank 3's SLM"],
  },
);
