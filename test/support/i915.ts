// A stand-in for the i915 driver behind a card's debugfs folder. It behaves as Linux 6.1 was seen to in a guest.
import { execFileSync } from 'node:child_process';
import {
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  statSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

const { O_RDONLY, O_WRONLY, O_NONBLOCK } = constants;

interface Engines {
  render: 'parked' | 'awake' | 'busy';
  videoBusy: boolean;
  /** Resets fail, which wedges the GPU. */
  broken: boolean;
}

/** i915_wedged is a named pipe, so that a write can block, and a read can give something other than what was written. */
export function standInForI915(debugfs: string, remapFiles: string[]) {
  const path = (name: string) => join(debugfs, name);
  const engines: Engines = { render: 'busy', videoBusy: false, broken: false };
  const counts = { render: 0, full: 0, killedJobs: 0 };
  let wedged = false;
  let held = false;
  let pipe: number | undefined;

  function publish() {
    const engine = (name, awake, busy, resets) =>
      `${name}\n${wedged ? '*** WEDGED ***\n' : ''}\tAwake? ${Number(awake)}\n\tBarriers?: no\n` +
      `\tReset count: ${resets} (global ${counts.full})\n\tRequests:\nHWSP:\nIdle? ${busy ? 'no' : 'yes'}\n`;
    const { render, videoBusy } = engines;
    const text = `GT awake? yes [1], 10ms\n${engine('rcs0', render !== 'parked', render === 'busy', counts.render)}`;
    writeFileSync(path('next'), text + engine('vcs0', videoBusy, videoBusy, 0));
    renameSync(path('next'), path('i915_engine_info'));
  }

  /** The table stays in l3_parity, and is not loaded again until it is written again. */
  function reset(kind: 'render' | 'full') {
    counts[kind]++;
    if (engines.render === 'busy') counts.killedJobs++;
    for (const file of remapFiles) if (existsSync(file)) utimesSync(file, 0, 0);
    wedged = engines.broken;
    publish();
  }

  function onRequest() {
    const setting = readFileSync(path('i915_params/reset'), 'utf8').trim();
    if (setting === '0') engines.broken = true;
    if (Number(setting) < 2 || wedged || (engines.broken && engines.render !== 'parked')) reset('full');
    else if (engines.render !== 'parked') reset('render');
  }

  function newPipe() {
    execFileSync('mkfifo', [path('next')]);
    pipe = openSync(path('next'), O_RDONLY | O_NONBLOCK);
    renameSync(path('next'), path('i915_wedged'));
  }

  /** Takes a request, and then waits for the reader that looks at the result. */
  function serve() {
    if (pipe === undefined) {
      const answer = openSync(path('i915_wedged'), O_WRONLY | O_NONBLOCK);
      newPipe();
      writeSync(answer, `${Number(wedged)}\n`);
      closeSync(answer);
      return;
    }
    const buffer = Buffer.alloc(1 << 17);
    if (held || !buffer.subarray(0, readSync(pipe, buffer)).includes('1')) return;
    closeSync(pipe);
    pipe = undefined;
    onRequest();
  }

  mkdirSync(path('i915_params'), { recursive: true });
  writeFileSync(path('i915_params/reset'), '3\n');
  publish();
  newPipe();
  const server = setInterval(() => {
    try {
      serve();
    } catch (error) {
      if (!['EAGAIN', 'ENXIO', 'ENOENT'].includes(error.code)) throw error;
    }
  }, 2);
  onTestFinished(() => {
    clearInterval(server);
    if (pipe !== undefined) closeSync(pipe);
  });

  return {
    counts,
    /** As i915 does by itself after a hang. */
    reset,
    set(changes: Partial<Engines>) {
      Object.assign(engines, changes);
      publish();
    },
    /** Whether the next request would load l3_parity. */
    armed: () => statSync(remapFiles[0]).mtimeMs > 0,
    /** Has the card open this many times. */
    setClients(count: number) {
      const client = '             gpu-job   372 128   n    n     0          0\n';
      writeFileSync(
        path('clients'),
        `             command  tgid dev master a   uid      magic\n${client.repeat(count)}`,
      );
    },
    parameter: (name: string) => path(`i915_params/${name}`),
    /** Makes the next write block, as error capture does, until the result is called. */
    slowDown() {
      held = true;
      const filler = openSync(path('i915_wedged'), O_WRONLY | O_NONBLOCK);
      writeSync(filler, Buffer.alloc(1 << 17));
      closeSync(filler);
      return () => {
        held = false;
      };
    },
  };
}
