// Writes the same errors as each program would log them. test/system/log-forms.test.ts runs the real programs.
import { kernelLine, uevent } from './logs.js';

/** Times are in microseconds. */
export interface TrueError {
  row: number;
  boot: number;
  uptime: number;
  time: number;
  seqnum: number;
}

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const FRENCH = 'janv. févr. mars avril mai juin juil. août sept. oct. nov. déc.'.split(' ');

const message = ({ row }: TrueError) => kernelLine('', { row }).trim();
const heard = ({ row }: TrueError) => `Parity error detected on: 0,${row},1,2. Try to run intel_l3_parity -r ${row}`;
const micros = (time: number) => String(time % 1e6).padStart(6, '0');
const seconds = (time: number) => `${Math.floor(time / 1e6)}.${micros(time)}`;
const bracket = ({ uptime }: TrueError) => `[${seconds(uptime).padStart(12)}]`;
const iso = (time: number, hours = 0) => new Date(Math.floor(time / 1000) + hours * 3.6e6).toISOString().slice(0, 19);
export const bootId = (boot: number) => String(boot + 1).repeat(32);

function local(time: number, months = MONTHS) {
  const date = new Date(Math.floor(time / 1000));
  return `${months[date.getMonth()]} ${String(date.getDate()).padStart(2)} ${date.toTimeString().slice(0, 8)}`;
}

export function fieldsOf(error: TrueError) {
  return {
    __REALTIME_TIMESTAMP: String(error.time),
    __MONOTONIC_TIMESTAMP: String(error.uptime + 40),
    _SOURCE_MONOTONIC_TIMESTAMP: String(error.uptime),
    _BOOT_ID: bootId(error.boot),
    _HOSTNAME: 'ivy',
    _TRANSPORT: 'kernel',
    SYSLOG_IDENTIFIER: 'kernel',
    PRIORITY: '7',
    MESSAGE: message(error),
  };
}

export const exportEntry = (fields: object) =>
  `${Object.entries(fields)
    .map(([name, value]) => `${name}=${value}\n`)
    .join('')}\n`;

const each = (write: (error: TrueError) => string) => (errors: TrueError[]) =>
  errors.map((error) => `${write(error)}\n`).join('');
const syslog = (error) => `${local(error.time + 900)} ivy kernel: ${bracket(error)} ${message(error)}`;
const capture = ({ row, seqnum, uptime }) => uevent({ row, seqnum, uptime: (uptime + 300) / 1e6 }).trim();
const year = ({ time }) => new Date(time / 1000).getFullYear();

export const BOTH_CLOCKS = {
  syslog: each(syslog),
  'wrapped syslog': each((error) => syslog(error).replace(/.{57}(?=.)/g, '$&\n')),
  rsyslog: each(
    (e) => `${iso(e.time + 900)}.${micros(e.time + 900)}+00:00 ivy.lan kernel: ${bracket(e)} ${message(e)}`,
  ),
  'journal export': (errors) => errors.map((error) => exportEntry(fieldsOf(error))).join(''),
  'journal JSON': each((error) => JSON.stringify(fieldsOf(error))),
  'journal JSON, pretty': each((error) => JSON.stringify(fieldsOf(error), null, '\t')),
  'udevadm through ts': each((error) => capture(error).replace(/^/gm, `${local(error.time + 2000)} `)),
  'udevadm as a service': each((error) =>
    capture(error).replace(/^/gm, `${local(error.time + 2000)} ivy udevadm[77]: `),
  ),
};

export const UPTIME_ONLY = {
  dmesg: each((error) => `${bracket(error)} ${message(error)}`),
  'dmesg in colour': each((error) => `\x1b[32m${bracket(error)} \x1b[0m${message(error).replace(': S', ': \x1b[0mS')}`),
  'dmesg JSON': (errors) =>
    JSON.stringify({ dmesg: errors.map((e) => ({ pri: 7, time: e.uptime / 1e6, msg: message(e) })) }),
  kmsg: each((error) => `7,${error.seqnum},${error.uptime},-;${message(error)}`),
  'short-monotonic': each((error) => `${bracket(error)} ivy kernel: ${message(error)}`),
  'short-monotonic, with boots': (errors) =>
    errors
      .map((error, index) => {
        const opening = error.boot === errors[index - 1]?.boot ? '' : '[    0.000000] ivy kernel: Linux version 6.1\n';
        const named = opening && index > 0 ? `-- Boot ${bootId(error.boot)} --\n` : '';
        return `${named}${opening}${bracket(error)} ivy kernel: ${message(error)}\n`;
      })
      .join(''),
  udevadm: each((error) => `${capture(error)}\n`),
};

export const DATE_ONLY = {
  short: each((error) => `${local(error.time)} ivy kernel: ${message(error)}`),
  'short in French': each((error) => `${local(error.time, FRENCH)} ivy kernel: ${message(error)}`),
  'short-full': each((error) => `Day ${iso(error.time, 9).replace('T', ' ')} JST ivy kernel: ${message(error)}`),
  'short-iso-precise': each((error) => `${iso(error.time)}.${micros(error.time)}+0000 ivy kernel: ${message(error)}`),
  'short-unix': each((error) => `${seconds(error.time)} ivy kernel: ${message(error)}`),
  'dmesg -T': each((error) => `[Day ${local(error.time - 600_000)} ${year(error)}] ${message(error)}`),
  listener: each((error) => `${local(error.time + 5000)} ivy intel_l3_parity[9]: ${heard(error)}`),
  'kernel and listener': each(
    (e) =>
      `${seconds(e.time)} ivy kernel: ${message(e)}\n${seconds(e.time + 5000)} ivy intel_l3_parity[9]: ${heard(e)}`,
  ),
};
