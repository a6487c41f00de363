import { chmodSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { chooseKernel } from '../../../../src/ports/qemu/host/kernel.js';
import { installed, kernelImage, moduleImage, treeOf } from './installation.js';

const namesOf = ({ modules }) => modules.map(({ name }) => name);

test('the default is the newest kernel that has i915, with versions compared as numbers', () => {
  const cloud = { 'boot/vmlinuz-6.13.0-cloud': kernelImage('6.13.0-cloud') };
  const root = treeOf({ ...installed('6.1.0-9'), ...installed('6.12.0-1'), ...installed('6.9.0-1'), ...cloud });
  expect(chooseKernel({}, root)).toMatchObject({ release: '6.12.0-1', path: join(root, 'boot/vmlinuz-6.12.0-1') });
});

test('each module comes once, after those that it needs, and built-in ones are left out', () => {
  const root = treeOf({
    ...installed('6.1'),
    'lib/modules/6.1/kernel/i915.ko': moduleImage('6.1', 'ttm,i2c-algo-bit,drm,video'),
    'lib/modules/6.1/kernel/gpu/ttm.ko.gz': gzipSync(moduleImage('6.1', 'drm')),
    'lib/modules/6.1/kernel/gpu/drm.ko': moduleImage('6.1'),
    'lib/modules/6.1/kernel/i2c-algo-bit.ko': moduleImage('6.1'),
    'lib/modules/6.1/kernel/unrelated.ko': moduleImage('6.1'),
    'lib/modules/6.1/kernel/video.ko': moduleImage('6.1'),
    'lib/modules/6.1/modules.builtin': 'kernel/drivers/acpi/video.ko\n',
  });
  expect(namesOf(chooseKernel({}, root))).toEqual(['drm', 'ttm', 'i2c_algo_bit', 'i915']);
});

test("one's own i915.ko picks the kernel that it was built for, and takes the other modules from there", () => {
  const root = treeOf({ ...installed('6.1'), ...installed('6.12'), 'lib/modules/6.1/drm.ko': moduleImage('6.1') });
  const own = treeOf({ 'i915.ko': moduleImage('6.1', 'drm') });
  const { release, modules } = chooseKernel({ modules: own }, root);
  expect([release, ...modules.map(({ path }) => path)]).toEqual([
    '6.1',
    join(root, 'lib/modules/6.1/drm.ko'),
    join(own, 'i915.ko'),
  ]);
});

test.each(['', 'lib/modules', 'lib/modules/6.12'])(
  "--modules may name '%s' of a tree with several kernels",
  (below) => {
    const tree = treeOf({ ...installed('6.1'), ...installed('6.12') });
    const choice = { kernel: join(tree, 'boot/vmlinuz-6.12'), modules: join(tree, below) };
    expect(chooseKernel(choice, treeOf({})).modules).toMatchObject([{ name: 'i915', release: '6.12' }]);
  },
);

test.each([
  ['debian/linux-image/lib/modules/6.1/kernel/drivers/gpu/drm/i915', 2000],
  ['tar-install/lib/modules/6.1/updates', 2000],
  ['a-copy', 0],
])('a kernel tree gives the i915.ko that was just built, and not the one in %s', (other, time) => {
  const built = 'drivers/gpu/drm/i915/i915.ko';
  const tree = treeOf({ [built]: moduleImage('6.1'), [`${other}/i915.ko`]: moduleImage('6.1') });
  utimesSync(join(tree, built), 1000, 1000);
  utimesSync(join(tree, other, 'i915.ko'), time, time);
  expect(chooseKernel({ modules: tree }, treeOf(installed('6.1'))).modules).toMatchObject([
    { path: join(tree, built) },
  ]);
});

test('an installed module in updates goes before a newer one elsewhere, as for depmod', () => {
  const root = treeOf({ ...installed('6.1'), 'lib/modules/6.1/updates/dkms/i915.ko': moduleImage('6.1') });
  utimesSync(join(root, 'lib/modules/6.1/updates/dkms/i915.ko'), 0, 0);
  expect(chooseKernel({}, root).modules[0].path).toContain('/updates/');
});

test("Arch's kernels are found, though their files do not bear their releases", () => {
  const arch = (name, release) => ({
    [`boot/vmlinuz-${name}`]: kernelImage(release),
    [`usr/lib/modules/${release}/kernel/i915.ko`]: moduleImage(release),
  });
  const root = treeOf({ ...arch('linux', '6.15.2-arch1-1'), ...arch('linux-lts', '6.12.30-1-lts') });
  expect(chooseKernel({}, root)).toMatchObject({ release: '6.15.2-arch1-1', path: join(root, 'boot/vmlinuz-linux') });
});

test('a kernel that only root may read is refused with the remedy', () => {
  const root = treeOf(installed('6.8.0-31-generic'));
  const image = join(root, 'boot/vmlinuz-6.8.0-31-generic');
  chmodSync(root, 0o755);
  chmodSync(image, 0);
  const isRoot = process.geteuid() === 0;
  if (isRoot) process.seteuid(65534);
  try {
    expect(() => chooseKernel({}, root)).toThrow(`sudo install -m 644 ${image} vmlinuz`);
  } finally {
    if (isRoot) process.seteuid(0);
  }
});

test('a build with i915 built in needs no module', () => {
  const build = treeOf({
    bzImage: kernelImage('6.13-rc1'),
    'modules.builtin': 'kernel/drivers/gpu/drm/i915/i915.ko\n',
  });
  const kernel = chooseKernel({ kernel: join(build, 'bzImage'), modules: build, i915: 'reset=1' }, treeOf({}));
  expect(kernel).toMatchObject({ modules: [], i915Parameters: ['reset=1'] });
});

test("parameters are taken as modprobe or the kernel's command line has them", () => {
  const { i915Parameters } = chooseKernel({ i915: ' i915.error-capture=0\treset=1 ' }, treeOf(installed('6.1')));
  expect(i915Parameters).toEqual(['error-capture=0', 'reset=1']);
});

test('each refusal names its cause', () => {
  const other = { 'other/bzImage': kernelImage('5.10'), 'other/i915.ko': moduleImage('5.10') };
  const root = treeOf({
    ...installed('6.1'),
    ...other,
    'empty/readme': '',
    'bad/i915.ko': 'text',
    'cut/i915.ko.gz': '\x1f',
  });
  const choose = (choice) => () => chooseKernel(choice, root);
  expect(() => chooseKernel({}, join(root, 'empty'))).toThrow(/linux-image-amd64/);
  expect(choose({ kernel: join(root, 'missing') })).toThrow(/cannot read the kernel .*missing/);
  expect(choose({ kernel: join(root, 'empty/readme') })).toThrow(/is no x86 kernel image/);
  expect(choose({ kernel: join(root, 'other/bzImage') })).toThrow(
    /no i915 module in .*5\.10: name its folder with --modules/,
  );
  expect(choose({ modules: join(root, 'empty/readme') })).toThrow(/is no folder/);
  expect(choose({ modules: join(root, 'empty') })).toThrow(/no i915 module in .*empty/);
  expect(choose({ modules: join(root, 'other') })).toThrow(/is for Linux 5\.10, and .* is 6\.1/);
  expect(choose({ modules: join(root, 'bad') })).toThrow(/is no kernel module/);
  expect(choose({ modules: join(root, 'cut') })).toThrow(/cannot read the module/);
  expect(choose({ i915: 'error_captur=0' })).toThrow(/no parameter "error_captur=0"/);
});
