import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Place } from '../answers.js';
import { findSubbank, worstSubbank } from '../places.js';
import { useDaemon } from '../polling.js';
import { Defects } from './defects.js';
import { Events } from './events.js';
import { InjectForm } from './inject-form.js';
import { Panel } from './panel.js';
import { Registers } from './registers.js';
import { Rows } from './rows.js';
import { Schedules } from './schedules.js';
import { SubbankMap } from './subbank-map.js';
import { Summary } from './summary.js';
import { Timeline } from './timeline.js';

export function Dashboard({ stale }: { stale: boolean }): VNode {
  const { status } = useDaemon();
  const [place, choose] = useState<Place>(() => worstSubbank(status));
  const chosen = findSubbank(status, place) ?? worstSubbank(status);
  return (
    <main class={stale ? 'dashboard stale' : 'dashboard'}>
      <Summary />
      <SubbankMap chosen={chosen} choose={choose} />
      <Rows chosen={chosen} />
      <div class="stack">
        {status.silicon && <Defects silicon={status.silicon} />}
        <Timeline />
        <Events />
      </div>
      <Panel title="Inject a fault">
        {status.backend === 'sim' ? (
          <InjectForm chosen={chosen} choose={choose} />
        ) : (
          <p class="note">
            This daemon serves a real card through Linux i915, and faults can be planted only in the simulated GPU. To
            try one, start <code>l3dpf daemon</code> without <code>--backend i915</code>.
          </p>
        )}
      </Panel>
      <Registers chosen={chosen} />
      <Schedules />
    </main>
  );
}
