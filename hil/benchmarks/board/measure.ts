/** Runs a load on the emulated board, and reduces what happened to figures. */

import { DELIMITER } from "../../../shared/link/wire.js";
import { withEmulator } from "../../board/qemu/emulator.js";
import type { Chunking, Handled } from "../../board/qemu/idle-loop.js";
import { uartBytesPerSecond } from "../../ether/index.js";
import { seededKey } from "../../random.js";
import { percentile, sum } from "../../statistics.js";
import { bundleLoad } from "./bundles.js";
import { CheckingGround } from "./ground.js";
import { GROWTH_LOAD, type KeyUse, LOADS, type Load } from "./loads.js";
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
  key: KeyUse;
  chunking: Chunking;
  /** False for a build with `--no-kernels`. */
  kernels: boolean;
}

export type Figures = Awaited<ReturnType<typeof measureLoad>>;
export type Growth = Awaited<ReturnType<typeof measureGrowth>>;

interface WarmBoard {
  rig: EmulatorRig;
  espruino: string;
  /** Those of the bundle's top level and of all its functions. */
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
  return withEmulator(code, async (emulator) => {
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
    return use({ rig, espruino: emulator.version, codeVariables: notData - bare, sampleVariables });
  });
}

function handlerFigures(handlers: Handled[], seconds: number) {
  const costs = handlers.map((handled) => handled.instructions);
  return {
    perSecond: costs.length / seconds,
    meanInstructions: Math.round(sum(costs) / costs.length),
    maxInstructions: Math.round(costs.reduce((most, cost) => Math.max(most, cost), 0)),
    instructionsPerSecond: Math.round(sum(costs) / seconds),
  };
}

/** From a command's last byte to its handler: its own event at most, and with the wait behind other handlers. */
function commandFigures({ commands, commandsSent }: Tally) {
  if (commands.length === 0) return undefined;
  const totals = commands.map(({ total }) => Math.round(total)).sort((a, b) => a - b);
  return {
    ownMax: Math.round(Math.max(...commands.map(({ own }) => own))),
    median: totals[totals.length >> 1],
    p99: percentile(totals, 0.99),
    deliveredPercent: Math.min(100, (100 * commands.length) / commandsSent),
  };
}

export function measureLoad(name: string, variant: Variant, seconds: number) {
  const load = LOADS[name];
  return withWarmBoard(load, variant, async ({ rig, espruino, codeVariables, sampleVariables }) => {
    const tally = await rig.run(seconds * 1000);
    const { handlers } = tally;
    const all = handlerFigures(handlers, seconds);
    const kinds = [...new Set(handlers.map(({ kind }) => kind))].sort();
    const ofKind = (kind: string) => handlers.filter((each) => each.kind === kind);
    const written = handlers.flatMap(({ writes }) => writes.map(({ data }) => data)).join("");
    return {
      load: name,
      ...variant,
      espruino,
      instructionsPerSecond: all.instructionsPerSecond,
      longestHandlerInstructions: all.maxInstructions,
      handlers: Object.fromEntries(kinds.map((kind) => [kind, handlerFigures(ofKind(kind), seconds)])),
      command: commandFigures(tally),
      goodputPercent: (100 * tally.payloadBytes) / seconds / uartBytesPerSecond(load.radio.baud),
      framesPerSecond: written.split(String.fromCharCode(DELIMITER)).filter(Boolean).length / seconds,
      /** Time spent in writes that found the output queue full. */
      blockedMs: sum(handlers.map(({ blockedMs }) => blockedMs)),
      inputOverflows: rig.loop.overflows,
      // Counting them collects garbage and tidies the heap, so it comes after the timed stretch.
      variables: { code: codeVariables, data: Math.max(...(await sampleVariables())) },
    };
  });
}

/** The least of several samples leaves out the frames that happen to be under way. */
export function measureGrowth(variant: Variant, messages: number) {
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
