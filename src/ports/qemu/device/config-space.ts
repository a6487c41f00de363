// The PCI configuration spaces of an Ivy Bridge GPU, with its two BARs and its MSI capability, and of its chipset.
import type { Sku } from '../../../spec/geometry.js';

const DEVICE_ID: Readonly<Record<Sku, number>> = { gt1: 0x0152, gt2: 0x0162 };
const CONFIG_BYTES = 256;

const MB = 2 ** 20;
const BAR0 = { offset: 0x10, bytes: 4 * MB } as const;
const BAR2 = { offset: 0x18, bytes: 256 * MB } as const;

/** What the BARs show: the registers, the GGTT's entries, and the aperture into the global address space. */
const WINDOWS = [
  { window: 'registers', bar: BAR0, start: 0, bytes: 2 * MB },
  { window: 'entries', bar: BAR0, start: 2 * MB, bytes: 2 * MB },
  { window: 'global', bar: BAR2, start: 0, bytes: BAR2.bytes },
] as const;
type Window = (typeof WINDOWS)[number]['window'];

const MSI = { capability: 0x90, control: 0x92, address: 0x94, data: 0x98, enable: 1 } as const;

type ConfigField = readonly [offset: number, bytes: number, initial: number, writable: number];

/** Every byte that is not in a field reads 0 and takes no write. */
type ConfigFields = Readonly<Record<string, ConfigField>>;

/** The ISA bridge of a Panther Point chipset. i915 looks for one, and takes the GPU for an older kind if there is none. */
export const PCH_FIELDS: ConfigFields = {
  vendor: [0x00, 2, 0x8086, 0],
  device: [0x02, 2, 0x1e44, 0],
  classIsaBridge: [0x09, 3, 0x060100, 0],
};

export function gpuFields(sku: Sku): ConfigFields {
  return {
    vendor: [0x00, 2, 0x8086, 0],
    device: [0x02, 2, DEVICE_ID[sku], 0],
    command: [0x04, 2, 0, 0x0407],
    statusHasCapabilities: [0x06, 2, 0x0010, 0],
    revision: [0x08, 1, 9, 0],
    classVga: [0x09, 3, 0x030000, 0],
    bar0: [BAR0.offset, 4, 0, 2 ** 32 - BAR0.bytes],
    bar2: [BAR2.offset, 4, 0, 2 ** 32 - BAR2.bytes],
    capabilities: [0x34, 1, MSI.capability, 0],
    interruptLine: [0x3c, 1, 0, 0xff],
    interruptPin: [0x3d, 1, 1, 0],
    // 1 MB of GGTT entries, and no stolen memory.
    graphicsControl: [0x50, 2, 0x0100, 0],
    msiId: [MSI.capability, 1, 5, 0],
    msiControl: [MSI.control, 2, 0, MSI.enable],
    msiAddress: [MSI.address, 4, 0, 0xfffffffc],
    msiData: [MSI.data, 2, 0, 0xffff],
  };
}

/** A message-signalled interrupt is this write to the guest's address space. */
export interface MsiMessage {
  readonly address: number;
  readonly data: number;
}

export class ConfigSpace {
  private readonly bytes = Buffer.alloc(CONFIG_BYTES);
  private readonly writable = Buffer.alloc(CONFIG_BYTES);

  constructor(fields: ConfigFields) {
    for (const [offset, bytes, initial, writable] of Object.values(fields)) {
      this.bytes.writeUIntLE(initial, offset, bytes);
      this.writable.writeUIntLE(writable, offset, bytes);
    }
  }

  /** Null while MSI is disabled. */
  get msi(): MsiMessage | null {
    if (!(this.read(MSI.control, 2) & MSI.enable)) return null;
    return { address: this.read(MSI.address, 4), data: this.read(MSI.data, 2) };
  }

  read(offset: number, size: number): number {
    return offset + size > CONFIG_BYTES ? 0 : this.bytes.readUIntLE(offset, size);
  }

  write(offset: number, size: number, value: number): void {
    if (offset + size > CONFIG_BYTES) return;
    const mask = this.writable.readUIntLE(offset, size);
    this.bytes.writeUIntLE(((this.read(offset, size) & ~mask) | (value & mask)) >>> 0, offset, size);
  }

  /** The window that a bus address lies in, and how far into it. */
  decode(address: number): { window: Window; offset: number } | null {
    for (const { window, bar, start, bytes } of WINDOWS) {
      const offset = address - this.read(bar.offset, 4) - start;
      if (offset >= 0 && offset < bytes) return { window, offset };
    }
    return null;
  }
}
