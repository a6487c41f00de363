// Which machines a log's errors are from.
import type { Source } from '../../formats/logs/logged-error.js';
import { plural } from '../../text/numbers.js';
import { InputError, quote } from '../../text/refusal.js';

const MAX_NAMED = 10;
const MAX_KEPT = 1000;

interface Host {
  readonly name: string | null;
  readonly machine: string | null;
  readonly wanted: boolean;
  errors: number;
}

export class Hosts {
  /** The errors of hosts that were not asked for. */
  leftOut = 0;
  private readonly met = new Map<string, Host>();

  /** `wanted` are host names or machine ids, all of one machine. */
  constructor(private readonly wanted: readonly string[] = []) {}

  get names(): string[] {
    return [...new Set([...this.met.values()].flatMap(({ name, wanted }) => (wanted && name) || []))];
  }

  /** False for an error of a host that was not asked for. */
  admit({ host, machine }: Source): boolean {
    if (host === null && machine === null) return true;
    // A machine goes by this name until it has read its own.
    const name = host === null || sameName(host, 'localhost') ? null : host;
    const key = `${name} ${machine}`;
    const wanted =
      this.wanted.length === 0 || this.wanted.some((one) => one === machine || (host !== null && sameName(one, host)));
    const met = this.met.get(key) ?? { name, machine, wanted, errors: 0 };
    if (wanted ? this.met.size < 2 * MAX_KEPT : this.met.size < MAX_KEPT) this.met.set(key, met);
    met.errors++;
    if (!wanted) this.leftOut++;
    return wanted;
  }

  /** Refuses the errors of two machines, and a choice that matches none. */
  check(input: string): void {
    const hosts = [...this.met.values()];
    const sharesName = (host: Host): boolean => hosts.some((other) => other !== host && other.name === host.name);
    const named = hosts.slice(0, MAX_NAMED).map((host) => {
      const id = (sharesName(host) || !host.name) && host.machine;
      return `${quote(id || (host.name ?? 'localhost'))} (${plural(host.errors, 'error')})`;
    });
    const list = named.join(', ') + (hosts.length > MAX_NAMED ? ' and more' : '');
    if (hosts.length > 0 && !hosts.some(({ wanted }) => wanted)) {
      throw new InputError(`${input} has no error from ${this.wanted.map(quote).join(' or ')}, only from ${list}`);
    }
    if (this.wanted.length > 0 || hosts.every((a) => hosts.every((b) => sameMachine(a, b)))) return;
    throw new InputError(
      `${input} has errors from more than one machine: ${list}. Pick one with --host, and give each its own --device`,
    );
  }
}

function sameMachine(a: Host, b: Host): boolean {
  if (a.machine && b.machine) return a.machine === b.machine;
  return !a.name || !b.name || sameName(a.name, b.name);
}

/** One of the two may lack its domain. */
function sameName(a: string, b: string): boolean {
  const [shorter, longer] = [a, b].map((name) => `${name.toLowerCase()}.`).sort((x, y) => x.length - y.length);
  return longer.startsWith(shorter);
}
