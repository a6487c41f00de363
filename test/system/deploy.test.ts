import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, temporaryFile, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

const ALERTS = join(ROOT, 'deploy/alerts.yml');

function tool(program, words, input = '') {
  const { status, stdout, stderr, error } = spawnSync(program, words, { input, encoding: 'utf8' });
  if (error) throw error;
  return { status, said: stdout + stderr };
}

test('promtool accepts the metrics, which hold every series that the alerts use', async () => {
  const daemon = await startDaemon({ config: { schedules: { summary: { cron: '* * * * * *' } } } });
  await daemon.inject(1, 2, 100);
  await eventually(async () => (await daemon.get('status')).schedules.some(({ last }) => last));
  const metrics = await (await fetch(`${daemon.url}/metrics`)).text();
  expect(tool('promtool', ['check', 'metrics'], metrics)).toEqual({ status: 0, said: '' });
  const used = readFileSync(ALERTS, 'utf8').match(/l3dpf_\w+/g) ?? [];
  expect(used).toHaveLength(4);
  for (const name of used) expect(metrics).toContain(`\n${name}{`);
});

test('each alert is quiet on a healthy device and fires on its trouble', () => {
  expect(tool('promtool', ['check', 'rules', ALERTS]).status).toBe(0);
  const cases = [
    ['L3dpfDown', 'up{job="l3dpf"}', '1x60', '0x60'],
    ['L3dpfFailing', 'l3dpf_health{state="failing"}', '0x60', '1x60'],
    ['L3dpfHistoryUnwritable', 'l3dpf_history_writable', '1x60', '0x60'],
    ['L3dpfErrorRate', 'l3dpf_errors_total{bank="1"}', '500x60', '0+1x60'],
    ['L3dpfScheduleFailed', 'l3dpf_schedule_ok', '1x60', '0x60'],
  ];
  const tests = cases.flatMap(([alert, series, ...histories]) =>
    histories.map((values, firing) => ({
      interval: '1m',
      input_series: [{ series, values }],
      promql_expr_test: [
        {
          expr: `count(ALERTS{alertname="${alert}", alertstate="firing"}) or vector(0)`,
          eval_time: '30m',
          exp_samples: [{ labels: '{}', value: firing }],
        },
      ],
    })),
  );
  const file = temporaryFile('tests.yml', JSON.stringify({ rule_files: [ALERTS], tests }));
  expect(tool('promtool', ['test', 'rules', file])).toEqual({ status: 0, said: expect.stringContaining('SUCCESS') });
});

test.each([
  ['alone', false],
  ['with the i915 drop-in', true],
])('systemd-analyze has no complaint about the unit %s, and finds it well confined', (_, i915) => {
  const unit = join(temporaryFolder(), 'l3dpf.service');
  cpSync(join(ROOT, 'deploy/l3dpf.service'), unit);
  if (i915) cpSync(join(ROOT, 'deploy/l3dpf-i915.conf'), `${unit}.d/i915.conf`);
  expect(tool('systemd-analyze', ['verify', unit])).toEqual({ status: 0, said: '' });
  expect(tool('systemd-analyze', ['security', '--offline=true', '--threshold=25', unit]).status).toBe(0);
});
