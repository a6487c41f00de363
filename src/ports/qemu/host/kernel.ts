// Which kernel the guest boots, and with which modules.
import { closeSync, existsSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { reasonFor } from '../../../formats/text.js';
import { codeOf, InputError, quote } from '../../../text/refusal.js';
import { type KernelModule, ModuleFolders } from './modules.js';

/** For the view of the host, the script's streams and a writable /tmp. A kernel may have any of them built in. */
const GUEST_MODULES = ['virtio_pci', 'virtio_console', '9pnet_virtio', '9p', 'overlay'];

/** Offsets in a bzImage, from the x86 boot protocol. */
const SETUP = { magic: 0x202, versionPointer: 0x20e, pointerBase: 0x200, maxBytes: 0x10200 } as const;

export interface KernelChoice {
  readonly kernel?: string;
  readonly modules?: string;
  /** Parameters of i915, as modprobe takes them. */
  readonly i915?: string;
}

export interface Kernel {
  readonly path: string;
  readonly release: string;
  /** In load order. */
  readonly modules: readonly KernelModule[];
  readonly i915Parameters: readonly string[];
}

/** `root` is where `boot` and `lib/modules` are. */
export function chooseKernel(choice: KernelChoice, root = '/'): Kernel {
  const own = choice.modules === undefined ? undefined : checkedFolder(choice.modules);
  const path = choice.kernel === undefined ? installedKernel(root, own) : resolve(choice.kernel);
  const release = releaseOf(path);
  const folders = foldersFor(release, root, own);
  const modules = folders.inLoadOrder([...GUEST_MODULES, 'i915']);
  const stranger = modules.find((module) => module.release !== release);
  if (stranger) {
    throw new InputError(
      `${stranger.path} is for Linux ${stranger.release}, and ${path} is ${release}: make --kernel and --modules match`,
    );
  }
  return { path, release, modules, i915Parameters: parametersOf(choice.i915 ?? '', modules) };
}

/** The user's folder must have i915, lest the installed one be tested by mistake. The rest may come from either. */
function foldersFor(release: string, root: string, own?: string): ModuleFolders {
  const installed = installedModules(root, release);
  // The user's folder may hold the modules of several kernels, as an installation's root or its lib/modules does.
  const first = own
    ? (['lib/modules', 'usr/lib/modules', ''].map((below) => join(own, below, release)).find(existsSync) ?? own)
    : installed;
  const folders = new ModuleFolders(first);
  if (!folders.has('i915')) throw new InputError(`there is no i915 module in ${first}: name its folder with --modules`);
  if (own) folders.add(installed);
  return folders;
}

function checkedFolder(given: string): string {
  if (given !== '' && existsSync(given) && statSync(given).isDirectory()) return resolve(given);
  throw new InputError(`--modules ${quote(given)} is no folder`);
}

/** The kernel that the user's own i915 was built for, or else the newest that has one. */
function installedKernel(root: string, own?: string): string {
  const boot = join(root, 'boot');
  const kernels = (existsSync(boot) ? readdirSync(boot) : [])
    .filter((name) => name.startsWith('vmlinuz-'))
    .map((name) => ({ path: join(boot, name), release: installedRelease(join(boot, name)) }))
    .sort((a, b) => b.release.localeCompare(a.release, 'en', { numeric: true }));
  const wanted = own && new ModuleFolders(own).inLoadOrder(['i915']).at(-1)?.release;
  const kernel =
    kernels.find(({ release }) => release === wanted) ??
    kernels.find(({ release }) => new ModuleFolders(installedModules(root, release)).has('i915'));
  if (kernel) return kernel.path;
  throw new InputError(`no kernel in ${boot} has an i915 module: install Debian's linux-image-amd64, or use --kernel`);
}

/** Arch names an image after its package, so the file's name serves only for one that we cannot read. */
function installedRelease(path: string): string {
  try {
    return releaseOf(path);
  } catch {
    return basename(path).slice('vmlinuz-'.length);
  }
}

function installedModules(root: string, release: string): string {
  const folders = ['lib/modules', 'usr/lib/modules'].map((modules) => join(root, modules, release));
  return folders.find(existsSync) ?? folders[0];
}

function releaseOf(path: string): string {
  const setup = Buffer.alloc(SETUP.maxBytes);
  try {
    const file = openSync(path, 'r');
    try {
      readSync(file, setup);
    } finally {
      closeSync(file);
    }
  } catch (error) {
    const remedy = `. Make a copy that you can read, with \`sudo install -m 644 ${path} vmlinuz\`, and give --kernel vmlinuz`;
    throw new InputError(
      `cannot read the kernel ${path}: ${reasonFor(error)}${codeOf(error) === 'EACCES' ? remedy : ''}`,
    );
  }
  if (setup.toString('latin1', SETUP.magic, SETUP.magic + 4) !== 'HdrS') {
    throw new InputError(`${path} is no x86 kernel image: use a vmlinuz, or arch/x86/boot/bzImage of a build`);
  }
  return setup.toString('latin1', SETUP.pointerBase + setup.readUInt16LE(SETUP.versionPointer)).split(/[ \0]/, 1)[0];
}

/** The kernel would only log a misspelt parameter, and go on without it. */
function parametersOf(text: string, modules: readonly KernelModule[]): string[] {
  const known = modules.find(({ name }) => name === 'i915')?.parameters;
  return text
    .split(/\s+/)
    .filter(Boolean)
    .map((word) => {
      const [, parameter, name] = /^(?:i915\.)?(([\w-]+)(?:=[^"]*)?)$/.exec(word) ?? [];
      if (name && (known?.includes(name.replaceAll('-', '_')) ?? true)) return parameter;
      throw new InputError(
        `i915 has no parameter ${quote(word)}: use NAME=VALUE, with spaces between; modinfo -p i915 lists the names`,
      );
    });
}
