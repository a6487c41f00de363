import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { goTo, linkTo } from '../address.js';
import type { Device, Status } from '../answers.js';
import { call } from '../api.js';
import { useDaemon } from '../polling.js';
import { MINUTE } from '../wording.js';

interface Props {
  readonly title?: string;
  readonly connection: 'Connecting' | 'Live' | 'Daemon lost' | 'Refused' | 'Not signed in';
  readonly children?: ComponentChildren;
}

const BACKENDS: Record<Status['backend'], string> = { sim: 'simulated GPU', i915: 'Linux i915' };

export function Masthead({ title, connection, children }: Props): VNode {
  // No health in the title: it is read while the tab is hidden, and then nothing is polled.
  const state = title && connection === 'Live' ? title : connection;
  useEffect(() => {
    document.title = `${state} · l3dpf`;
  }, [state]);
  return (
    <header class="masthead">
      <img src="icon.svg" alt="" width="26" height="26" />
      <h1>l3dpf</h1>
      {children}
      <p class="connection" data-state={connection} role="status">
        {connection}
      </p>
    </header>
  );
}

export function Navigation(): VNode {
  const { status, view } = useDaemon();
  const devices = useDevices();
  const isHistory = view.page === 'history';
  return (
    <>
      <p class="device">
        {devices.length > 1 ? (
          <select
            aria-label="Device"
            value={status.device}
            onChange={({ currentTarget }) => goTo({ page: view.page, device: currentTarget.value })}
          >
            {devices.map(({ name, ...standing }) => (
              <option key={name} value={name}>
                {name} ({describeHealth(name === status.device ? status : standing)})
              </option>
            ))}
          </select>
        ) : (
          <strong>{status.device}</strong>
        )}{' '}
        <span>
          {BACKENDS[status.backend]}
          {status.pid === null && ', not served by this daemon'}
        </span>
      </p>
      <nav class="segments" aria-label="Pages">
        <a href={linkTo({ device: view.device })} aria-current={!isHistory && 'page'}>
          Overview
        </a>
        <a href={linkTo({ page: 'history', device: view.device })} aria-current={isHistory && 'page'}>
          History
        </a>
      </nav>
    </>
  );
}

function describeHealth({ health, acknowledgedReasons }: Pick<Device, 'health' | 'acknowledgedReasons'>): string {
  return health !== 'failing' && acknowledgedReasons.length > 0 ? 'trouble acknowledged' : health;
}

/** The other devices seldom change, and judging each takes time, so they are read once a minute. */
function useDevices(): readonly Device[] {
  const { token, time } = useDaemon();
  const [devices, setDevices] = useState<readonly Device[]>([]);
  useEffect(() => {
    void call<Device[]>(token, 'devices').then((reply) => 'answer' in reply && setDevices(reply.answer));
  }, [token, Math.floor(time / MINUTE)]);
  return devices;
}
