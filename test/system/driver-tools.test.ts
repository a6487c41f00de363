// The tools of someone who writes a driver in C: gcc's coverage and sanitizers, gdb, and a reader of JUnit's XML.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson, ROOT, temporaryFile, temporaryFolder } from '../support/command.js';

/** It runs `onStart` and opens the parity interrupt's path, which is enough for a case with no episodes. */
function build(onStart: string, ...flags: string[]) {
  const folder = temporaryFolder();
  const source = `#include <stdio.h>
#include <stdlib.h>
static void on_start(int banks) { ${onStart} }
int main(void) {
  char line[256];
  int banks;
  while (puts("idle"), fflush(stdout), fgets(line, sizeof line, stdin))
    if (sscanf(line, "OK start %d", &banks) == 1) {
      on_start(banks);
      puts("writel 0x20a8 0\\nwritel 0x44014 0\\nwritel 0x4401c 0x20\\nwritel 0x4400c 0x80000000");
      fflush(stdout);
      for (int reply = 0; reply < 4; reply++) fgets(line, sizeof line, stdin);
    }
  return 0;
}`;
  writeFileSync(join(folder, 'driver.c'), source);
  execFileSync('gcc', ['-g', ...flags, 'driver.c', '-o', 'driver'], { cwd: folder });
  return { folder, driver: join(folder, 'driver') };
}

const replay = (command: string) => [
  'soak',
  'replay',
  temporaryFile('case.yaml', 'episodes: []'),
  '--driver-command',
  command,
];

/** As Python's XML parser reads it. */
function junitCases(path: string) {
  const script = `import json, sys, xml.etree.ElementTree as tree
print(json.dumps({case.get("name"): [[part.tag, part.text] for part in case] for case in tree.parse(sys.argv[1]).iter("testcase")}))`;
  return JSON.parse(execFileSync('python3', ['-c', script, path], { encoding: 'utf8' }));
}

test('a driver built with --coverage writes its counts', async () => {
  const { folder, driver } = build('', '--coverage');
  await l3dpfJson(replay(driver));
  expect(execFileSync('gcov', ['--stdout', 'driver.c'], { cwd: folder, encoding: 'utf8' })).toMatch(
    /^ +1: +3:static void on_start/m,
  );
});

test("AddressSanitizer's whole report is in the summary and in the JUnit file", async () => {
  const { folder, driver } = build('int *rows = malloc(banks * sizeof *rows); rows[banks] = 1;', '-fsanitize=address');
  const junit = join(folder, 'soak.xml');
  const { stdout } = await l3dpf(['soak', '--faults', 1, '--driver-command', `${driver} '<&">'`, '--junit', junit]);
  const cases = junitCases(junit);
  expect([cases['driver-exited'][0][0], cases['error-lost']]).toEqual(['failure', [['skipped', null]]]);
  for (const text of [stdout, cases['driver-exited'][0][1]]) {
    expect(text).toMatch(
      /ERROR: AddressSanitizer: heap-buffer-overflow.*#0 .* in on_start .*allocated by.*SUMMARY: .*<&">/s,
    );
  }
});

test('a report that does not end the driver is kept too, however much follows it', async () => {
  const chatter = 'for (int line = 0; line < 5000; line++) fputs("all is well\\n", stderr);';
  const { driver } = build(`volatile int mask = 1 << (banks * 10); ${chatter}`, '-fsanitize=undefined');
  const { violations, sanitizerReport } = await l3dpfJson(replay(driver));
  expect([violations, sanitizerReport[0]]).toEqual([[], expect.stringMatching(/driver.c:3:\d+: runtime error: shift/)]);
});

test("the manual's command runs a case under gdb", async () => {
  const { driver } = build('*(volatile int *)0 = banks;');
  const [, command] = /--driver-command "(gdb .*)"/.exec(readFileSync(join(ROOT, 'docs/soak.md'), 'utf8'));
  const { status, stderr } = await l3dpf([...replay(command.replace('./driver', driver)), '--driver-timeout', '1m']);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/SIGSEGV.*#0 .*on_start \(banks=4\)/s)]);
});

test('a campaign that passes is a green test for each rule, and a baseline is none', async () => {
  const junit = join(temporaryFolder(), 'soak.xml');
  const { rules } = await l3dpfJson(['soak', '--faults', 5, '--junit', junit]);
  expect(junitCases(junit)).toEqual(Object.fromEntries(rules.map((rule) => [rule, []])));
  await l3dpfJson(['soak', '--faults', 5, '--junit', junit, '--driver', 'none']);
  expect(new Set(Object.values(junitCases(junit)).map((parts) => parts[0]?.[0]))).toEqual(new Set(['skipped']));
});
