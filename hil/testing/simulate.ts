/** The test kit: a user's project on the rig, with a real station on the ground, in virtual time. */

import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { usesFirmware } from "../../host/build/bundle.js";
import { lineTableOf, lineToBlame } from "../../host/build/locate.js";
import { readProject } from "../../host/build/project/read-project.js";
import { errorText } from "../../host/errors.js";
import type { Station } from "../../host/station/station.js";
import { DELIMITER } from "../../shared/link/wire.js";
import type { Definitions } from "../../shared/messages/definitions.js";
import { DIRECTIONS } from "../ether/index.js";
import { seededKey } from "../random.js";
import { ProcessorLoad } from "../rig/processor-load.js";
import { buildSimulated, type SimulatedProject, secondRadioOf } from "../rig/project-board.js";
import { makeRoomFor } from "../rig/recording.js";
import { Rig } from "../rig/rig.js";
import { StationEnd, stationFor } from "../rig/station-end.js";
import { type Hardware, type SimulatedBoard, WiredBoard } from "./board.js";
import { controlsOf, type RadioSettings, radioOf, type SimulatedRadio } from "./radio.js";

const LINK_LIMIT_MS = 600_000;
/** An app that has thrown, and has sent nothing in this time, is not going to. */
const BOOT_MS = 10_000;
const LOOK_MS = 50;

export interface SimulateOptions<D extends Definitions = Definitions> extends Hardware {
  /** The folder with kiteline.json, or the app's main file. Default: the working folder. */
  project?: string | URL;
  /** The app's definitions, for their types. */
  messages?: D;
  /** A profile's name, a profile file, or a scenario's radio settings. Default: a clean radio. */
  radio?: string | RadioSettings;
  /** Likewise. Default: a clean one if the project has a second radio, and else none. */
  secondRadio?: string | RadioSettings;
  /** The radio whose bytes cost money. */
  paid?: "first" | "second";
  /** The same seed gives the same flight. Default 1. */
  seed?: number;
  /** In place of the project's setting. A project without a key is given one. */
  encrypt?: boolean;
  /** Where to keep the recording. It replaces that of an earlier simulation, and no other file. */
  record?: string;
  /** Whether to check the app's types, as `kiteline build` does, which takes seconds. Default false. */
  typeCheck?: boolean;
}

export interface SimulatedFlight<D extends Definitions = Definitions> {
  /** Started, and linked by each radio that is not cut. It only listens if the project broadcasts. */
  readonly station: Station<D>;
  readonly radio: SimulatedRadio;
  readonly secondRadio: SimulatedRadio;
  readonly board: SimulatedBoard;
  /** The time since the board was first switched on. */
  readonly nowMs: number;
  /** What would trouble the real board and cannot trouble this one: a link that takes much of its processor. */
  readonly warnings: string[];
  run(durationMs: number): Promise<void>;
  /** Runs `action` every period, until the returned function is called. If it throws, what is awaited rejects. */
  every(periodMs: number, action: () => void): () => void;
  close(): Promise<void>;
}

/** Builds the project and flies it. Time passes only while the test awaits the flight or its station. */
export async function simulate<D extends Definitions = Definitions>(
  options: SimulateOptions<D> = {},
): Promise<SimulatedFlight<D>> {
  const { project: given = ".", messages, seed = 1, paid, record, typeCheck } = options;
  if (!Number.isSafeInteger(seed)) throw new RangeError(`the seed must be a whole number, not ${seed}`);
  const config = readProject(typeof given === "string" ? given : fileURLToPath(given));
  const radio = radioOf(options.radio ?? {}, config.baud);
  const { encrypt = config.encrypt } = options;
  const key = options.encrypt && config.keyFile === undefined ? seededKey(seed) : undefined;
  const second = options.secondRadio ?? (config.secondRadio && {});
  const secondRadio = second === undefined ? undefined : radioOf(second, config.secondRadio?.baud, 1);
  const project = await buildSimulated(
    { ...config, encrypt, secondRadio: secondRadioOf(config, secondRadio) },
    { baud: radio.baud, typeCheck, key },
  );
  const rig = new Rig({ radio, secondRadio, seed, delimiter: DELIMITER });
  const board = new WiredBoard(rig, project, options);
  await board.switchOn();

  if (record !== undefined) await makeRoomFor(record);
  const scratch = record === undefined ? await mkdtemp(join(tmpdir(), "kiteline-simulate-")) : "";
  const ground = new StationEnd(rig);
  let station: Station<D> | undefined;
  let load: ProcessorLoad;
  const close = async (): Promise<void> => {
    try {
      await station?.close();
    } finally {
      if (scratch) await rm(scratch, { recursive: true, force: true });
    }
  };
  try {
    station = await ground.open({
      ...stationFor(project.settings),
      messages,
      paid,
      record: record ?? join(scratch, "flight.mcap"),
      locateError: (stack) => lineToBlame(lineTableOf(project.bundle, "code"), stack),
    });
    load = new ProcessorLoad(project.traits, station);
    station.start();
    await link(station, project, board, rig);
  } catch (error) {
    await close();
    const thrown = board.errors.length > 0 ? `the app threw at ${board.errors[0]}; ` : "";
    throw new Error(`${thrown}${errorText(error)} (seed ${seed})`, { cause: error });
  }

  return {
    station,
    board,
    radio: controlsOf(rig, 0),
    secondRadio: controlsOf(rig, 1),
    get nowMs() {
      return rig.nowMs;
    },
    get warnings() {
      return load.warnings();
    },
    run: station.wait.bind(station),
    every: (periodMs, action) =>
      rig.every(periodMs, () => {
        ground.wake();
        action();
      }),
    close,
  };
}

async function link<D extends Definitions>(
  station: Station<D>,
  { bundle }: SimulatedProject,
  board: SimulatedBoard,
  rig: Rig,
): Promise<void> {
  const uncut = [...rig.ethers.keys()].filter((path) =>
    DIRECTIONS.map((each) => rig.ethers[path].settings(each)).every(({ outage, held }) => !outage && !held),
  );
  if (uncut.length === 0) return;
  for (const path of uncut) {
    const stateOf = (status = station.status()) => status.paths?.[path] ?? status;
    while (stateOf().state !== "up") {
      if (rig.nowMs >= (board.errors.length > 0 ? BOOT_MS : LINK_LIMIT_MS))
        throw new Error(`no link came up in ${rig.nowMs / 1000} s: ${stateOf().why}`);
      await station.wait(LOOK_MS);
    }
  }
  if (usesFirmware(bundle, "app/app.ts")) await station.ready({ timeoutMs: LINK_LIMIT_MS });
}
