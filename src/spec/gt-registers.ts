// Interrupt, reset, clock and engine registers, which the L3 manual only names. Offsets and bits are i915's.
import { type Access, defineRegister, type FieldRow } from './field.js';

type Source = 'CONTEXT_SWITCH' | 'L3_PARITY' | 'NOTIFY' | 'COMMAND_ERROR' | 'USER';

function sources(access: Access, initial: number): Record<Source, FieldRow> {
  return {
    CONTEXT_SWITCH: [8, 8, access, initial, 'modelled', 'context switch'],
    L3_PARITY: [5, 5, access, initial, 'modelled', 'L3 parity error'],
    NOTIFY: [4, 4, access, initial, 'modelled', 'PIPE_CONTROL notify'],
    COMMAND_ERROR: [3, 3, access, initial, 'modelled', 'command error'],
    USER: [0, 0, access, initial, 'modelled', 'user interrupt'],
  };
}

export const NOPID = defineRegister(
  { name: 'NOPID', offset: 0x2094, summary: 'How far the command streamer has come' },
  { ID: [21, 0, 'ro', 0, 'modelled', 'number in the last MI_NOOP that carried one'] },
);

export const MI_MODE = defineRegister(
  { name: 'MI_MODE', offset: 0x209c, summary: 'Render engine state' },
  { IDLE: [9, 9, 'ro', 1, 'modelled', 'no batch is running or waiting'] },
);

export const RENDER_IMR = defineRegister(
  { name: 'RENDER_IMR', offset: 0x20a8, summary: 'Render engine interrupt mask', otherBits: 'ones' },
  sources('rw', 1),
);

export const GDRST = defineRegister(
  { name: 'GDRST', offset: 0x941c, summary: 'Reset requests', domain: 'power' },
  {
    RENDER: [1, 1, 'w1s', 0, 'modelled', 'reset the render engine'],
    FULL: [0, 0, 'w1s', 0, 'modelled', 'reset the whole GPU'],
  },
);

export const MISCCPCTL = defineRegister(
  { name: 'MISCCPCTL', offset: 0x9424, summary: 'Clock gating', domain: 'power', otherBits: 'zeros' },
  { DOP_GATING: [0, 0, 'rw', 1, 'modelled', 'DOP clock gating is on'] },
);

export const DEIER = defineRegister(
  { name: 'DEIER', offset: 0x4400c, summary: 'Master interrupt enable', domain: 'power', otherBits: 'zeros' },
  { MASTER: [31, 31, 'rw', 0, 'modelled', 'the interrupt line may rise'] },
);

export const GTISR = defineRegister(
  { name: 'GTISR', offset: 0x44010, summary: 'Interrupt status', domain: 'power' },
  sources('ro', 0),
);

export const GTIMR = defineRegister(
  { name: 'GTIMR', offset: 0x44014, summary: 'Interrupt mask', domain: 'power', otherBits: 'ones' },
  sources('rw', 1),
);

export const GTIIR = defineRegister(
  { name: 'GTIIR', offset: 0x44018, summary: 'Interrupts that await service', domain: 'power' },
  sources('w1c', 0),
);

export const GTIER = defineRegister(
  { name: 'GTIER', offset: 0x4401c, summary: 'Interrupt enable', domain: 'power', otherBits: 'zeros' },
  sources('rw', 0),
);

/** Each source's bit, which is the same in all five interrupt registers. */
export const INTERRUPT = {
  user: GTISR.fields.USER.mask,
  commandError: GTISR.fields.COMMAND_ERROR.mask,
  notify: GTISR.fields.NOTIFY.mask,
  parity: GTISR.fields.L3_PARITY.mask,
  contextSwitch: GTISR.fields.CONTEXT_SWITCH.mask,
} as const;

export const RESET_KINDS = ['render', 'full', 'power'] as const;
export type ResetKind = (typeof RESET_KINDS)[number];
