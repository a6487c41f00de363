import { expect, test } from 'vitest';
import { ConfigSpace, gpuFields } from '../../../../src/ports/qemu/device/config-space.js';
import { Gtt } from '../../../../src/ports/qemu/device/gtt.js';
import { APERTURE, BAR0, bufferMemory, dwords, GGTT_AT, makeBoard } from './board.js';

test.each([
  ['gt1', 0x0152_8086],
  ['gt2', 0x0162_8086],
] as const)('%s has the ids of an Ivy Bridge VGA controller, which no write changes', (sku, ids) => {
  const config = new ConfigSpace(gpuFields(sku));
  config.write(0, 4, 0);
  expect([config.read(0, 4), config.read(8, 4), config.read(0x50, 2)]).toEqual([ids, 0x0300_0009, 0x0100]);
});

test('writing all ones to the BARs shows their sizes: 4 MB, 256 MB, and no others', () => {
  const config = new ConfigSpace(gpuFields('gt2'));
  const sizes = [0x10, 0x14, 0x18, 0x1c, 0x20, 0x24, 0x30].map((bar) => {
    config.write(bar, 4, 0xffff_ffff);
    return config.read(bar, 4);
  });
  expect(sizes).toEqual([0xffc0_0000, 0, 0xf000_0000, 0, 0, 0, 0]);
});

test('the capability list leads to MSI, which has no message until it is enabled', () => {
  const config = new ConfigSpace(gpuFields('gt2'));
  const at = config.read(0x34, 1);
  expect([config.read(6, 2) & 0x10, config.read(at, 2)]).toEqual([0x10, 0x0005]);
  config.write(at + 4, 4, 0xfee01004);
  config.write(at + 8, 2, 0x2d);
  expect(config.msi).toBeNull();
  config.write(at + 2, 2, 0xffff);
  expect([config.msi, config.read(at + 2, 2)]).toEqual([{ address: 0xfee01004, data: 0x2d }, 1]);
});

test('extended configuration space reads as zero', () => {
  const config = new ConfigSpace(gpuFields('gt2'));
  config.write(0x100, 4, 7);
  expect([config.read(0x100, 4), config.read(0xfe, 4)]).toEqual([0, 0]);
});

test('the aperture follows the GGTT page by page, and an invalid entry maps nothing', () => {
  const { device, ram, write } = makeBoard();
  write(0x200000 + 4 * 6, 0x5000 + 1);
  write(0x200000 + 4 * 7, 0x5000);
  device.write(APERTURE + 0x5ffc, dwords(0x1111, 0x2222));
  device.write(APERTURE + 0x7000, dwords(0x3333));
  expect([ram.buffer.readUInt32LE(GGTT_AT + 0x5ffc), ram.buffer.readUInt32LE(0x5000)]).toEqual([0x1111, 0x2222]);
  expect([device.read(APERTURE + 0x5ffc, 8), device.read(APERTURE + 0x7000, 4)]).toEqual([
    dwords(0x1111, 0x2222),
    dwords(0),
  ]);
});

test('bits 11:4 of an entry are bits 39:32 of the address', () => {
  const asked: number[] = [];
  const entries = bufferMemory(4);
  entries.write(0, dwords(0xffff_f121));
  const ram = {
    read: (_: number, length: number) => Buffer.alloc(length),
    write: (address: number) => void asked.push(address),
  };
  new Gtt(ram, entries).global.write(8, dwords(0));
  expect(asked).toEqual([0x12_ffff_f008]);
});

test("the L3's registers are the model's, with its defaults and access rules", () => {
  const { read, write } = makeBoard();
  write(0x9424, 0);
  write(0xb098, 0xffff_ffff);
  expect([read(0xb008), read(0xb020), read(0xb098)]).toEqual([0x80, 0x0008_0040, 0xffe1_ffe1]);
});

test('the rest of the chip stores values, wakes at once, and raises no interrupt of its own', () => {
  const { device, read, write } = makeBoard();
  write(0x7000, 0x1234_5678);
  write(0x44008, 0xffff_ffff);
  write(0xa188, 0x0003_0003);
  write(0xa188, 0x0001_0000);
  write(0x20c0, 0x0221_0221);
  expect([read(0x7000), read(0x44008), read(0x130040), read(0x20c0)]).toEqual([0x1234_5678, 0, 2, 1]);
  expect([device.read(BAR0 + 0x7001, 1), device.read(BAR0 + 0x7000, 8)]).toEqual([
    Buffer.of(0x56),
    dwords(0x1234_5678, 0),
  ]);
});
