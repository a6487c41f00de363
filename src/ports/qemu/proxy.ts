// The protocol of QEMU's x-pci-proxy-dev, which passes every access to a PCI device on to another process.
import type { Duplex } from 'node:stream';
import type { PciDevice } from './device/device.js';
import type { MsiSender } from './msi.js';

const HEADER = { bytes: 16, command: 0, payloadBytes: 8 } as const;
const COMMAND = { reply: 1, configWrite: 2, configRead: 3, barWrite: 4, barRead: 5, deviceReset: 7 } as const;
const CONFIG_ACCESS = { offset: 0, value: 4, size: 8 } as const;
const BAR_ACCESS = { address: 0, value: 8, size: 16 } as const;
const VALUE_BYTES = 8;

/** A device with no BARs needs only its configuration space. */
type Proxied = Pick<PciDevice, 'config'> & Partial<Pick<PciDevice, 'read' | 'write'>>;

/** Answers QEMU's messages, wherever the stream cuts them. */
export function serveProxy(device: Proxied, channel: Duplex, msi: MsiSender): void {
  let pending: Buffer = Buffer.alloc(0);
  channel.on('data', (chunk: Buffer) => {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= HEADER.bytes) {
      const end = HEADER.bytes + pending.readUInt32LE(HEADER.payloadBytes);
      if (pending.length < end) return;
      const value = carryOut(device, pending.readInt32LE(HEADER.command), pending.subarray(HEADER.bytes, end));
      pending = pending.subarray(end);
      // The guest waits for the reply. So however busy the host is, it never runs on ahead of an interrupt.
      if (value) msi.whenDelivered(() => channel.write(replyWith(value)));
    }
  });
}

/** Gives the reply's value, or null for a message that gets no reply: the memory map, and the interrupt's eventfds. */
function carryOut(device: Proxied, command: number, payload: Buffer): Buffer | null {
  const value = Buffer.alloc(VALUE_BYTES);
  if (command === COMMAND.configRead || command === COMMAND.configWrite) {
    const [offset, size] = [payload.readUInt32LE(CONFIG_ACCESS.offset), payload.readUInt32LE(CONFIG_ACCESS.size)];
    if (command === COMMAND.configRead) value.writeUInt32LE(device.config.read(offset, size));
    else device.config.write(offset, size, payload.readUInt32LE(CONFIG_ACCESS.value));
  } else if (command === COMMAND.barRead || command === COMMAND.barWrite) {
    const [address, size] = [
      Number(payload.readBigUInt64LE(BAR_ACCESS.address)),
      payload.readUInt32LE(BAR_ACCESS.size),
    ];
    if (command === COMMAND.barRead) value.set(device.read?.(address, size) ?? []);
    else device.write?.(address, payload.subarray(BAR_ACCESS.value, BAR_ACCESS.value + size));
  } else if (command !== COMMAND.deviceReset) {
    return null;
  }
  // A device reset comes only at power-on, because a guest that reboots is ended.
  return value;
}

function replyWith(value: Buffer): Buffer {
  const header = Buffer.alloc(HEADER.bytes);
  header.writeInt32LE(COMMAND.reply, HEADER.command);
  header.writeUInt32LE(VALUE_BYTES, HEADER.payloadBytes);
  return Buffer.concat([header, value]);
}
