/** Runs a load on the emulated board, and reduces what happened to figures. */

import { DELIMITER } from "../../../shared/link/wire.js";
import { Emulator } from "../../board/qemu/emulator.js";
import type { Chunking, Handled, HandlerKind } from "../../board/qemu/idle-loop.js";
import { seededKey } from "../../random.js";
import { sum } from "../../statistics.js";
import { bundleLoad } from "./bundles.js";
import { CheckingGround } from "./ground.js";
import { GROWTH_LOAD, type Load } from "./loads.js";
import { EmulatorRig, type Tally } from "./rig.js";

/** For the session to open and the rate to settle. */
const WARM_UP_MS = 3000;
/** Under heavy noise the greetings may take several tries. */
const MAX_WARM_UP_MS = 30_000;
const MEMORY_SAMPLES = 20;
const MEMORY_SAMPLE_MS = 17;
const GROWTH_CHECKPOINTS = 10;
const GROWTH_STEP_MS = 500;

export interface Variant {
  key: "plain" | "keyed" | "encrypted";
  chunking: Chunking;
  /** False for a build with `--no-kernels`. */
  kernels: boolean;
}

export interface HandlerFigures {
  perSecond: number;
  meanInstructions: number;
  maxInstructions: number;
  instructionsPerSecond: number;
}

export interface Figures extends Variant {
  load: string;
  espruino: string;
  instructionsPerSecond: number;
  longestHandlerInstructions: number;
  handlers: Partial<Record<HandlerKind, HandlerFigures>>;
  /** From a command's last byte to its handler: its own event at most, and with the wait behind other handlers. */
  command?: { ownMax: number; median: number; p99: number; deliveredPercent: number };
  /** Delivered GDP payload, of the UART's rate. */
  goodputPercent: number;
  framesPerSecond: number;
  /** Time spent in writes that found the output queue full. */
  blockedMs: number;
  inputOverflows: number;
  /** Those of the bundle's top level and of all its functions, and the most seen beyond them. */
  variables: { code: number; data: number };
}

export interface Growth extends Variant {
  checkpoints: { messages: number; variables: number }[];
}

interface WarmBoard {
  rig: EmulatorRig;
  espruino: string;
  codeVariables: number;
  /** The variables in use beyond the code's, at moments spread over several handlers' periods. */
  sampleVariables(): Promise<number[]>;
}

async function withWarmBoard<Result>(
  load: Load,
  variant: Variant,
  use: (board: WarmBoard) => Promise<Result>,
): Promise<Result> {
  const key = variant.key === "plain" ? undefined : seededKey(1);
  const encrypt = variant.key === "encrypted";
  const code = await bundleLoad(load, { key, encrypt, kernels: variant.kernels });
  const emulator = await Emulator.start(code);
  try {
    const bare = await emulator.usedVariables();
    await emulator.load();
    const loaded = await emulator.usedVariables();
    const loadedFunctions = await emulator.functionVariables();
    const rig = new EmulatorRig(emulator, load, variant.chunking, new CheckingGround(load, key, encrypt));
    await rig.start();
    await rig.run(WARM_UP_MS / 2);
    // Closures are made when the link opens, and are code as much as the top level's functions are.
    const notData = loaded + (await emulator.functionVariables()) - loadedFunctions;
    await rig.run(WARM_UP_MS / 2);
    while (rig.ground.messages === 0) {
      if (rig.nowMs >= MAX_WARM_UP_MS)
        throw new Error("the emulated board delivered nothing while it warmed up");
      await rig.run(WARM_UP_MS);
    }
    const sampleVariables = async (): Promise<number[]> => {
      const samples = [];
      while (samples.length < MEMORY_SAMPLES) {
        await rig.run(MEMORY_SAMPLE_MS);
        samples.push((await emulator.usedVariables()) - notData);
      }
      return samples;
    };
    return await use({ rig, espruino: emulator.version, codeVariables: notData - bare, sampleVariables });
  } finally {
    await emulator.stop();
  }
}

function handlerFigures(handlers: Handled[], seconds: number): HandlerFigures {
  const costs = handlers.map((handled) => handled.instructions);
  return {
    perSecond: costs.length / seconds,
    meanInstructions: Math.round(sum(costs) / costs.length),
    maxInstructions: Math.round(costs.reduce((most, cost) => Math.max(most, cost), 0)),
    instructionsPerSecond: Math.round(sum(costs) / seconds),
  };
}

function commandFigures({ commands, commandsSent }: Tally): Figures["command"] {
  if (commands.length === 0) return undefined;
  const totals = commands.map(({ total }) => Math.round(total)).sort((a, b) => a - b);
  return {
    ownMax: Math.round(Math.max(...commands.map(({ own }) => own))),
    median: totals[totals.length >> 1],
    p99: totals[Math.ceil(totals.length * 0.99) - 1],
    deliveredPercent: Math.min(100, (100 * commands.length) / commandsSent),
  };
}

export function measureLoad(name: string, load: Load, variant: Variant, seconds: number): Promise<Figures> {
  return withWarmBoard(load, variant, async ({ rig, espruino, codeVariables, sampleVariables }) => {
    const tally = await rig.run(seconds * 1000);
    const { handlers } = tally;
    const all = handlerFigures(handlers, seconds);
    const kinds = [...new Set(handlers.map(({ kind }) => kind))].sort();
    const written = handlers.flatMap(({ writes }) => writes.map(({ data }) => data)).join("");
    return {
      load: name,
      ...variant,
      espruino,
      instructionsPerSecond: all.instructionsPerSecond,
      longestHandlerInstructions: all.maxInstructions,
      handlers: Object.fromEntries(
        kinds.map((kind) => [
          kind,
          handlerFigures(
            handlers.filter((each) => each.kind === kind),
            seconds,
          ),
        ]),
      ),
      command: commandFigures(tally),
      goodputPercent: (100 * tally.payloadBytes) / seconds / (load.radio.baud / 10),
      framesPerSecond: written.split(String.fromCharCode(DELIMITER)).filter(Boolean).length / seconds,
      blockedMs: sum(handlers.map(({ blockedMs }) => blockedMs)),
      inputOverflows: rig.loop.overflows,
      // Counting them collects garbage and tidies the heap, so it comes after the timed stretch.
      variables: { code: codeVariables, data: Math.max(...(await sampleVariables())) },
    };
  });
}

/** The least of several samples leaves out the frames that happen to be under way. */
export function measureGrowth(variant: Variant, messages: number): Promise<Growth> {
  return withWarmBoard(GROWTH_LOAD, variant, async ({ rig, sampleVariables }) => {
    const checkpoints = [];
    for (let checkpoint = 1; checkpoint <= GROWTH_CHECKPOINTS; checkpoint++) {
      while (rig.ground.messages < (messages * checkpoint) / GROWTH_CHECKPOINTS) {
        const { payloadBytes } = await rig.run(GROWTH_STEP_MS);
        if (payloadBytes === 0) throw new Error(`the link stalled after ${rig.ground.messages} messages`);
      }
      const variables = Math.min(...(await sampleVariables()));
      checkpoints.push({ messages: rig.ground.messages, variables });
    }
    return { ...variant, checkpoints };
  });
}
