// A kernel's loadable modules. They are read themselves, so a folder needs no modules.dep.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { InputError, messageOf } from '../../../text/refusal.js';
import { findPrograms } from './programs.js';

const MODULE_FILE = /^(.+)\.ko(?:\.(?:gz|xz|zst))?$/;
/** An i915 with debugging information has some 150 MB. */
const MAX_MODULE_BYTES = 2 ** 30;
/** Where a kernel tree keeps the copies that it has made for a package. They outlast later builds. */
const STAGED = /(^|\/)(debian|lib\/modules)\//;
const UPDATES = /(^|\/)updates\//;

export interface KernelModule {
  readonly name: string;
  readonly path: string;
  /** Uncompressed. */
  readonly image: Buffer;
  /** The release of the kernel that it was built for. */
  readonly release: string;
  readonly depends: readonly string[];
  readonly parameters: readonly string[];
}

/** The modules in some folders and below them. Of two folders that have a module, the first has the say. */
export class ModuleFolders {
  private readonly paths = new Map<string, string>();
  private readonly builtIn = new Set<string>();

  constructor(folder: string) {
    this.add(folder);
  }

  has(name: string): boolean {
    return this.paths.has(name) || this.builtIn.has(name);
  }

  /** These modules and all that they need, in an order in which they load. Those with no file are left out. */
  inLoadOrder(names: readonly string[], seen = new Set<string>()): KernelModule[] {
    return names.flatMap((name) => {
      const path = this.paths.get(name);
      if (!path || seen.has(name) || this.builtIn.has(name)) return [];
      seen.add(name);
      const module = readModule(name, path);
      return [...this.inLoadOrder(module.depends, seen), module];
    });
  }

  /** Of two with one name it takes one in `updates`, as depmod does, or one that is no staged copy, or else the newer. */
  add(folder: string): void {
    const files = filesBelow(folder).map((file) => ({ file, path: join(folder, file) }));
    const modules = files.flatMap(({ file, path }) => {
      const name = moduleNameOf(basename(file));
      if (!name) return [];
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats?.isFile()) return [];
      return { name, path, rank: STAGED.test(file) ? 2 : Number(!UPDATES.test(file)), time: stats.mtimeMs };
    });
    for (const { name, path } of modules.sort((a, b) => a.rank - b.rank || b.time - a.time)) {
      if (!this.paths.has(name)) this.paths.set(name, path);
    }
    for (const { file, path } of files) {
      if (basename(file) === 'modules.builtin' && !STAGED.test(file)) this.noteBuiltIn(path);
    }
  }

  private noteBuiltIn(list: string): void {
    for (const [file] of readFileSync(list, 'utf8').matchAll(/[^/\s]+\.ko$/gm))
      this.builtIn.add(moduleNameOf(file) ?? file);
  }
}

/** Relative paths. Links to folders are not followed, because `build` and `source` lead to whole trees. */
function filesBelow(folder: string, below = ''): string[] {
  try {
    return readdirSync(join(folder, below), { withFileTypes: true }).flatMap((entry) =>
      entry.isDirectory() ? filesBelow(folder, `${below}${entry.name}/`) : below + entry.name,
    );
  } catch {
    return [];
  }
}

function moduleNameOf(file: string): string | undefined {
  return MODULE_FILE.exec(file)?.[1].replaceAll('-', '_');
}

function readModule(name: string, path: string): KernelModule {
  const image = unpack(path);
  const [vermagic] = modinfo(image, 'vermagic');
  if (!vermagic) throw new InputError(`${path} is no kernel module`);
  return {
    name,
    path,
    image,
    release: vermagic.split(' ')[0],
    depends: modinfo(image, 'depends').flatMap((list) => list.replaceAll('-', '_').split(',').filter(Boolean)),
    parameters: modinfo(image, 'parmtype').map((entry) => entry.split(':')[0]),
  };
}

/** The values of a key among the module's NUL-separated `key=value` strings. */
function modinfo(image: Buffer, key: string): string[] {
  const values: string[] = [];
  const prefix = `\0${key}=`;
  for (let at = image.indexOf(prefix); at >= 0; at = image.indexOf(prefix, at + 1)) {
    values.push(image.toString('latin1', at + prefix.length, image.indexOf(0, at + 1)));
  }
  return values;
}

function unpack(path: string): Buffer {
  try {
    const input = readFileSync(path);
    const options = { input, maxBuffer: MAX_MODULE_BYTES, stdio: 'pipe' } as const;
    if (path.endsWith('.xz')) return execFileSync(findPrograms('busybox')[0], ['xzcat'], options);
    if (path.endsWith('.zst')) return execFileSync(findPrograms('zstd')[0], ['-dc'], options);
    return path.endsWith('.gz') ? gunzipSync(input) : input;
  } catch (error) {
    throw new InputError(`cannot read the module ${path}: ${messageOf(error).trim().split('\n').at(-1)}`);
  }
}
