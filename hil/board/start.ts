/** Starts a board in real time: the real interpreter where it is installed, else the stand-in. */

import type { Board, BoardKind, BoardOptions } from "./board.js";
import { FlashStorage } from "./flash-storage.js";
import { findInterpreter, startInterpreter } from "./interpreter.js";
import { StandIn, type StandInOptions } from "./stand-in.js";

/** The longest delay that Node's timers take. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** The stand-in's own options come last, so a Storage among them takes the place of `files`. */
type StartOptions = BoardOptions & { kind?: BoardKind; standIn?: Partial<StandInOptions> };

export async function startBoard(options: StartOptions): Promise<Board> {
  const kind = options.kind ?? (findInterpreter() ? "espruino" : "stand-in");
  return kind === "espruino" ? startInterpreter(options) : startStandIn(options);
}

function startStandIn(options: StartOptions): Board {
  const storage = new FlashStorage();
  for (const [name, data] of Object.entries(options.files ?? {})) storage.write(name, data);
  // Output leaves on a later turn, as it does from the interpreter, so a listener may call back in.
  const standIn = new StandIn(
    {
      code: options.code,
      baud: options.baud,
      storage,
      printsStack: true,
      onRadio: (bytes) => queueMicrotask(() => options.onRadio?.(bytes)),
      onConsole: (line) => queueMicrotask(() => options.onConsole?.(line)),
      ...options.standIn,
    },
    performance.now(),
  );
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;

  function run(action?: (nowMs: number) => void): void {
    if (stopped) return;
    const nowMs = performance.now();
    standIn.advance(nowMs);
    action?.(nowMs);
    clearTimeout(timer);
    timer = setTimeout(run, Math.min(MAX_TIMER_MS, Math.max(1, standIn.nextEventMs() - performance.now())));
  }

  run();
  return {
    kind: "stand-in",
    description: "Node stand-in for Espruino",
    write: (bytes) => run((nowMs) => standIn.receive(bytes, nowMs)),
    writeSerial2: (bytes) => run((nowMs) => standIn.receiveSerial2(bytes, nowMs)),
    evaluate: (code) =>
      run(() => {
        try {
          standIn.evaluate(code);
        } catch (error) {
          options.onConsole?.(`Uncaught ${error}`);
        }
      }),
    restart: async (code) => run((nowMs) => standIn.restart(nowMs, code)),
    stop: async () => {
      stopped = true;
      clearTimeout(timer);
    },
  };
}
