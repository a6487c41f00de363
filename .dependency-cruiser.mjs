// The rules of import, as docs/architecture.md gives them. Every folder may also import itself and text/.
const CORE = ['spec', 'formats', 'history', 'repair'];
const COMPUTER = [...CORE, 'gpu', 'driver', 'machine'];

const MAY_IMPORT = {
  text: [],
  spec: [],
  gpu: ['spec'],
  formats: ['spec'],
  history: ['spec', 'formats'],
  repair: CORE,
  driver: CORE,
  machine: COMPUTER,
  soak: COMPUTER,
  ports: ['spec', 'gpu', 'formats', 'machine/workloads'],
  replay: ['spec', 'gpu', 'formats'],
  daemon: COMPUTER,
  web: [],
  cli: [...COMPUTER, 'soak', 'ports', 'replay', 'daemon'],
};

export default {
  forbidden: [
    { name: 'no-circles', severity: 'error', from: {}, to: { circular: true } },
    ...Object.entries(MAY_IMPORT).map(([folder, others]) => ({
      name: `imports-of-${folder}`,
      severity: 'error',
      // The dashboard gets the API's types through a declaration file, which can hold no code.
      from: { path: `^src/${folder}/`, pathNot: '^src/web/answers\\.d\\.ts$' },
      to: { path: '^src/', pathNot: `^src/(${[folder, 'text', ...others].join('|')})/` },
    })),
  ],
  options: { includeOnly: '^src/', tsPreCompilationDeps: true },
};
