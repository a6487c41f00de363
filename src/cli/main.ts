#!/usr/bin/env node
// The command under the path by which scripts run it from a clone.
process.getBuiltinModule('node:module').createRequire(import.meta.url)('./l3dpf.cjs');
