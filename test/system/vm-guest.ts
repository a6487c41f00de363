// A running guest, whose shell takes one command at a time.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { MAIN } from '../support/command.js';

/** For a kernel other than the installed one. */
export const OWN_KERNEL = ['kernel', 'modules'].flatMap((name) => {
  const path = process.env[`VM_${name.toUpperCase()}`];
  return path ? [`--${name}`, path] : [];
});

/** The installed QEMU, and the one in the folder that VM_OTHER_QEMU names, if any. */
export const QEMUS = [
  { name: 'the installed QEMU', env: {} },
  ...(process.env.VM_OTHER_QEMU
    ? [{ name: 'the other QEMU', env: { PATH: `${process.env.VM_OTHER_QEMU}:${process.env.PATH}` } }]
    : []),
];

export function bootGuest(...flags: string[]) {
  const child = spawn(process.execPath, [MAIN, 'vm', ...flags]);
  const ended = once(child, 'close');
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text) => {
    stderr += text;
  });
  child.stdin.on('error', () => {});

  /** Gives what a command prints, and throws if it fails. */
  async function run(command: string) {
    child.stdin.write(`{ ${command}\n} </dev/null; printf '\\nstatus %s\\n' $?\n`);
    const output: string[] = [];
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      if (line.value === 'status 0') return output.join('\n').trim();
      output.push(line.value);
      if (/^status \d+$/.test(line.value)) break;
    }
    throw new Error(`${command} failed:\n${output.join('\n')}\n${stderr}`);
  }

  return {
    run,
    json: async (words: string) => JSON.parse(await run(`l3dpf ${words} --json`)),
    until: (condition: string) => run(`until ${condition}; do sleep 0.2; done`),
    peek: async (offset: number) => Number((await run(`gpu-ctl peek ${offset}`)).split(' ')[1]),
    async counts() {
      const [, errors, resets] = /^OK errors=(\d+) resets=(\d+)$/.exec(await run('gpu-ctl counts'));
      return { errors: Number(errors), resets: Number(resets) };
    },
    /** Ends the shell with a command, and gives the exit status of `l3dpf vm`. */
    async finish(command: string) {
      child.stdin.end(`${command}\n`);
      return (await ended)[0];
    },
    async kill() {
      child.kill();
      await ended;
    },
  };
}
