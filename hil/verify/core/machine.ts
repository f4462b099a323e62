/**
 * The real core as a machine for the explorer. Its closures cannot be copied, so a state is the list of choices
 * that leads to it, and each step replays that list on fresh endpoints.
 *
 * The step that leaves no further choice also runs the healed link to its end, so progress is tried by running.
 */
import type { Fingerprint } from "../../explorer/fingerprint.js";
import type { Machine, TraceEvent } from "../../explorer/machine.js";
import { range } from "../../papers/sequence.js";
import { type Breach, type Choice, Execution, NO_CRASH } from "./execution.js";
import type { EndpointClass } from "./load.js";
import type { Scene } from "./scene.js";

const PROPERTIES = [...range(11, 1).map((number) => `G${number}`), "turns", NO_CRASH];
/** A step that runs a stuck link to its deadline is told only this far. */
const MAX_EVENTS_TOLD = 80;

interface State {
  key: Fingerprint;
  /** The choices that lead to it. */
  path: readonly Choice[];
  choices: readonly Choice[];
  faults: number;
  hasMended: boolean;
  breach: Breach | undefined;
}

function shortened(events: TraceEvent[]): TraceEvent[] {
  if (events.length <= MAX_EVENTS_TOLD) return events;
  const untold = events.length - MAX_EVENTS_TOLD;
  return events.toSpliced(MAX_EVENTS_TOLD / 2, untold, { at: "ether", action: `${untold} more events` });
}

export function coreMachine(Core: EndpointClass, scene: Scene): Machine<State> {
  /** Only the last choice is traced, but the first also tells what came before it. */
  function replay(path: readonly Choice[], trace?: TraceEvent[]): State {
    const run = new Execution(Core, scene, path.length === 1 ? trace : undefined);
    path.forEach((choice, i) => {
      if (i === path.length - 1) run.trace = trace;
      run.choose(choice);
    });
    const state = {
      key: run.key(),
      path,
      choices: run.choices(),
      faults: run.faults,
      hasMended: run.hasMended,
    };
    if (state.choices.length === 0 && !run.breach) run.finish();
    return { ...state, breach: run.breach };
  }

  return {
    parties: ["aircraft", "ground"],
    initial: [replay([])],
    keyOf: (state) => state.key,
    steps: (state) =>
      state.choices.map((choice) => {
        const path = [...state.path, choice];
        const tell = (): TraceEvent[] => {
          const trace: TraceEvent[] = [];
          replay(path, trace);
          return shortened(trace);
        };
        return { next: replay(path), fault: choice.kind !== "deliver", tell };
      }),
    invariants: Object.fromEntries(
      PROPERTIES.map((name) => [name, (state) => state.breach?.property !== name]),
    ),
    finished: (state) => state.choices.length === 0 && !state.breach,
    witnesses: {
      "every fault spent": (state) => state.faults === scene.faults,
      "a damaged frame mended": (state) => state.hasMended || !scene.corrected,
    },
    summarize: (state) => state.breach?.message ?? "no guarantee is broken yet",
  };
}
