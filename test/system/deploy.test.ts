import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, temporaryFile, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

const ALERTS = join(ROOT, 'deploy/alerts.yml');

function tool(program, words, input = '') {
  const { status, stdout, stderr, error } = spawnSync(program, words, { input, encoding: 'utf8' });
  if (error) throw error;
  return { status, said: stdout + stderr };
}

function expectFiring(alert, minute, count) {
  const expr = `count(ALERTS{alertname="${alert}", alertstate="firing"}) or vector(0)`;
  return { expr, eval_time: `${minute}m`, exp_samples: [{ labels: '{}', value: count }] };
}

function testRules(tests) {
  const file = temporaryFile('tests.yml', JSON.stringify({ rule_files: [ALERTS], tests }));
  expect(tool('promtool', ['test', 'rules', file])).toEqual({ status: 0, said: expect.stringContaining('SUCCESS') });
}

test('promtool accepts the metrics, which hold every series that the alerts use', async () => {
  const daemon = await startDaemon({ config: { schedules: { summary: { cron: '* * * * * *' } } } });
  await daemon.inject(1, 2, 100);
  await eventually(async () => (await daemon.get('status')).schedules.some(({ last }) => last));
  const metrics = await (await fetch(`${daemon.url}/metrics`)).text();
  expect(tool('promtool', ['check', 'metrics'], metrics)).toEqual({ status: 0, said: '' });
  const used = readFileSync(ALERTS, 'utf8').match(/(?<=expr: .*)l3dpf_\w+/g) ?? [];
  expect(used).toHaveLength(5);
  for (const name of used) expect(metrics).toContain(`\n${name}{`);
});

test("Prometheus scrapes a daemon with the manual's configuration", async () => {
  const daemon = await startDaemon();
  await daemon.inject(1, 2, 100);
  const shipped = readFileSync(join(ROOT, 'deploy/prometheus.yml'), 'utf8');
  expect(readFileSync(join(ROOT, 'docs/operation.md'), 'utf8')).toContain(shipped.replace(/^#.*\n/, ''));
  const ours = shipped.replace('127.0.0.1:9313', new URL(daemon.url).host);
  const config = temporaryFile('prometheus.yml', `global: { scrape_interval: 1s }\n${ours}`);
  cpSync(ALERTS, join(dirname(config), 'alerts.yml'));
  const flags = [
    `--config.file=${config}`,
    `--storage.tsdb.path=${temporaryFolder()}`,
    '--web.listen-address=127.0.0.1:0',
  ];
  const prometheus = spawn('prometheus', flags);
  onTestFinished(async () => void (prometheus.kill('SIGKILL') && (await once(prometheus, 'exit'))));
  let log = '';
  prometheus.stderr.on('data', (text) => {
    log += text;
  });
  const [, address] = await eventually(() => /Listening on" address=(\S+).*Server is ready/s.exec(log));
  const ask = async (route) => (await (await fetch(`http://${address}/api/v1/${route}`)).json()).data;
  const total = await eventually(async () => (await ask('query?query=sum(l3dpf_errors_total)')).result[0]);
  expect(total.value[1]).toBe('1');
  expect((await ask('rules')).groups[0].rules[0].name).toBe('L3dpfDown');
});

test('each alert is quiet on a healthy device and fires on its trouble', () => {
  expect(tool('promtool', ['check', 'rules', ALERTS]).status).toBe(0);
  const cases = [
    ['L3dpfDown', 'up{job="l3dpf"}', '1x60', '0x60'],
    ['L3dpfFailing', 'l3dpf_health{state="failing"}', '0x60', '1x60'],
    ['L3dpfHistoryUnwritable', 'l3dpf_history_writable', '1x60', '0x60'],
    ['L3dpfErrorRate', 'l3dpf_serviced_errors_total{bank="1"}', '500x60', '0+1x60'],
    ['L3dpfScheduleFailed', 'l3dpf_schedule_ok', '1x60', '0x60'],
    ['L3dpfHookBroken', 'l3dpf_hooks_broken', '0x60', '1x60'],
  ];
  const tests = cases.flatMap(([alert, series, ...histories]) =>
    histories.map((values, firing) => ({
      interval: '1m',
      input_series: [{ series, values }],
      promql_expr_test: [expectFiring(alert, 30, firing)],
    })),
  );
  testRules(tests);
});

test("on a real daemon's metrics, the rate alert ignores import, forget and a restart, and fires on ten errors", async () => {
  const MINUTES_EACH = 30;
  const scrapes: Map<string, string>[] = [];
  let daemon = await startDaemon();
  const scrape = async () => {
    const metrics = await (await fetch(`${daemon.url}/metrics`)).text();
    scrapes.push(
      new Map([...metrics.matchAll(/^(l3dpf_\w*errors_total\S+) (\d+)$/gm)].map(([, name, value]) => [name, value])),
    );
  };
  const line = (row) =>
    `2024-03-01T10:00:${10 + row}Z box kernel: Parity error: Slice = 0, Row = ${row}, Bank = 1, Sub bank = 2.\n`;
  await scrape();
  const log = temporaryFile('old.log', Array.from({ length: 12 }, (_, row) => line(row)).join(''));
  await daemon.json('import', log, '--device', 'sim-gt2');
  await scrape();
  await daemon.json('forget', '-b', 1, '-s', 2, '-r', 0, '--yes');
  await scrape();
  for (let row = 0; row < 5; row++) await daemon.inject(0, row, row);
  await scrape();
  await daemon.stop();
  daemon = await startDaemon({ stateDir: daemon.stateDir });
  await scrape();
  for (let row = 0; row < 4; row++) await daemon.inject(0, row, 100);
  await scrape();
  await daemon.inject(3, 0, 0);
  await scrape();

  const input_series = [...scrapes[0].keys()].map((series) => {
    return { series, values: scrapes.map((values) => `${values.get(series)}x${MINUTES_EACH - 1}`).join(' ') };
  });
  const at = (step) => (step + 1) * MINUTES_EACH - 1;
  const promql_expr_test = [
    ...scrapes.map((_, step) => expectFiring('L3dpfErrorRate', at(step), Number(step === scrapes.length - 1))),
    // The lifetime total would have fired at the import.
    {
      expr: 'sum(increase(l3dpf_errors_total[24h])) > bool 10',
      eval_time: `${at(1)}m`,
      exp_samples: [{ labels: '{}', value: 1 }],
    },
  ];
  testRules([{ interval: '1m', input_series, promql_expr_test }]);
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
