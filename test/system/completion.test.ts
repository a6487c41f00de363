// Presses Tab in real interactive shells.
import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { l3dpf, temporaryFolder } from '../support/command.js';
import { eventually } from '../support/daemon.js';

const FUNCTION = 'l3dpf() { printf "%s," "$@" >> ran; echo >> ran; }';

/** How to start each shell, and to give it the script and an `l3dpf` that writes down its arguments. */
const SHELLS = {
  bash: ['bash', 'bash --norc', `${FUNCTION}; source _l3dpf`],
  'zsh, sourced': ['zsh', 'zsh -f', `${FUNCTION}; autoload compinit; compinit -u -D; source ./_l3dpf`],
  'zsh, on fpath': ['zsh', 'zsh -f', `${FUNCTION}; fpath=($PWD $fpath); autoload compinit; compinit -u -D`],
  fish: ['fish', 'fish --no-config', 'function l3dpf; printf "%s," $argv >> ran; echo >> ran; end; source _l3dpf'],
};

const LINES = [
  ['stat\t', 'status'],
  ['--json --state-dir history fau\t', '--json,--state-dir,history,faults'],
  ['faults cl\t', 'faults,clear'],
  ['reg dec\t', 'reg,decode'],
  ['help summ\t', 'help,summary'],
  ['daemon --check-c\t', 'daemon,--check-config'],
  ['rows --state-d\tx', /^rows,--state-dir[,=]x$/],
  ['daemon --workload rend\t', 'daemon,--workload,rendering'],
  ['daemon --workload=rend\t', 'daemon,--workload=rendering'],
  ['daemon --sku=gt1 --dry\t', 'daemon,--sku=gt1,--dry-run'],
  ['reg decode L3B1REG2 5 --js\t', 'reg,decode,L3B1REG2,5,--json'],
  ['import x --devi\tcard', /^import,x,--device[,=]card$/],
  ['soak --jso\t', 'soak,--json'],
  ['completion z\t', 'completion,zsh'],
  ['daemon --config my\t', 'daemon,--config,my file.yaml'],
  ['import my\t', 'import,my file.yaml'],
  ['status --state-dir m\t', /^status,--state-dir,more\/?$/],
  // No file, and no other command's flag, where none belongs.
  ['status my\t', 'status,my'],
  ['inject -b my\t', 'inject,-b,my'],
  ['rows --workl\t', 'rows,--workl'],
];

test.each(Object.entries(SHELLS))(
  '%s completes commands, flags, choices and files',
  async (_, [shell, start, setUp]) => {
    const cwd = temporaryFolder();
    const { stdout, stderr } = await l3dpf(['completion', shell]);
    expect(stderr).toBe('');
    writeFileSync(join(cwd, '_l3dpf'), stdout);
    writeFileSync(join(cwd, 'my file.yaml'), '');
    mkdirSync(join(cwd, 'more'));
    const env = { PATH: process.env.PATH, HOME: cwd, TERM: 'xterm', HISTFILE: '/dev/null' };
    const terminal = spawn('script', ['-qc', start, '/dev/null'], { cwd, env, stdio: ['pipe', 'ignore', 'ignore'] });
    onTestFinished(() => void terminal.kill('SIGKILL'));
    const ran = () =>
      existsSync(join(cwd, 'ran')) ? readFileSync(join(cwd, 'ran'), 'utf8').split(',\n').slice(0, -1) : [];
    terminal.stdin.write(`${setUp}\n`);
    for (const [index, [typed]] of LINES.entries()) {
      terminal.stdin.write(`l3dpf ${typed}\n`);
      await eventually(() => ran().length > index, typed);
    }
    expect(ran()).toEqual(LINES.map(([, words]) => (words instanceof RegExp ? expect.stringMatching(words) : words)));
  },
);
