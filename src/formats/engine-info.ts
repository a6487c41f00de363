// What i915's debugfs file i915_engine_info says: for each engine its name, then indented lines, then "Idle?".

export interface EngineInfo {
  /** The render engine is awake while it has requests, and for a second or two after. Otherwise it is parked. */
  readonly renderAwake: boolean;
  readonly allIdle: boolean;
  /** The resets that i915 has begun since it was loaded: of the render engine alone, and of the whole GPU. */
  readonly renderResets: number;
  readonly fullResets: number;
  /** i915 has given the GPU up. */
  readonly wedged: boolean;
}

const RENDER_ENGINE = /^rcs0\n.*?^\s*Awake\? (\d+)$.*?^\s*Reset count: (\d+) \(global (\d+)\)$/ms;

/** Null for a text that does not have these facts. */
export function parseEngineInfo(text: string): EngineInfo | null {
  const match = RENDER_ENGINE.exec(text);
  if (!match) return null;
  const [wakerefs, renderResets, fullResets] = match.slice(1).map(Number);
  return {
    renderAwake: wakerefs > 0,
    allIdle: !/^\s*Idle\? no$/m.test(text),
    renderResets,
    fullResets,
    wedged: text.includes('*** WEDGED ***'),
  };
}
