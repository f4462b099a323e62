/** Builds the app and sends it over the radio. A station runs meanwhile, so the aircraft's telemetry is recorded. */
import { setTimeout as sleep } from "node:timers/promises";
import { Endpoint } from "../../../shared/endpoint.js";
import type { EndpointOptions } from "../../../shared/types.js";
import { Text } from "../../../shared/updates/wire.js";
import { type BoardModel, boardNamed, requireSameBoard } from "../../build/boards.js";
import { lineTableOf, lineToBlame } from "../../build/locate.js";
import { BuildError } from "../../build/problems.js";
import {
  buildProject,
  describeKernels,
  notesOn,
  type ProjectBuild,
} from "../../build/project/build-project.js";
import type { ProjectConfig } from "../../build/project/config.js";
import { keepBuild, keptBuild } from "../../build/project/kept-builds.js";
import { programOf } from "../../build/project/slots.js";
import { NEEDS_KEY } from "../../build/project/target.js";
import { readKeyFile } from "../../key-file.js";
import { Station } from "../../station/station.js";
import type { SecondPortOptions } from "../../transport/ports.js";
import { settledStatus, type UpdateJob, update } from "./update.js";
import { type Steps, UpdateClient } from "./update-client.js";

const STEP_MS = 20;
const JUST_HEARD_MS = 1000;
const LEAST_TRIAL_SECONDS = 60;
/** A new app's greeting, with its losses, may take as long as so many questions and answers of this size. */
const TRIAL_ANSWERS = 15;
const ANSWER_BYTES = 64;

export interface OverRadioOptions
  extends Pick<UpdateJob, "allowCompaction" | "onStep" | "onProgress">,
    Pick<EndpointOptions, "avoidBytes" | "dutyCycle">,
    SecondPortOptions {
  /** Default: a minute, or more on a slow radio. */
  trialSeconds?: number;
  port: string;
  /** Of the ground's radio. Default: the project's. */
  groundBaud?: number;
  /** The name that the aircraft has now. Default: the project's, and without one the first that answers. */
  aircraft?: string;
  /** How long the link may stay down. */
  timeoutMs: number;
  config: ProjectConfig;
  projectFolder: string;
  typeCheck: boolean;
  /** Stops the update, which can be taken up again. */
  signal?: AbortSignal;
}

/** But for the build, this is what `--json` reports. */
export interface Updated {
  build: ProjectBuild;
  previousBuildId: string;
  sentBytes: number;
  recording: string;
}

/** Resolves only once the new build has been heard. An error says which build was heard last. */
export async function flashOverRadio(options: OverRadioOptions): Promise<Updated> {
  const { config, projectFolder, onStep } = options;
  if (config.keyFile === undefined) throw new Error(NEEDS_KEY);
  const key = readKeyFile(config.keyFile);
  const buildFor = (board: BoardModel, typeCheck: boolean, slotRoomBytes?: number): Promise<ProjectBuild> =>
    buildProject(board, { ...config, updates: true }, typeCheck && options.typeCheck, { slotRoomBytes });
  const early = config.board === undefined ? undefined : await buildFor(boardNamed(config.board), true);
  let endpoint!: Endpoint;
  const station = await Station.open({
    ...options,
    baud: options.groundBaud ?? config.baud,
    key,
    encrypt: config.encrypt,
    aircraft: options.aircraft ?? config.name,
    dutyCycle: options.dutyCycle ?? config.dutyCycle,
    createEndpoint: (settings) => (endpoint = new Endpoint(settings)),
  }).catch((cause: Error) => {
    if (!/is busy/.test(cause.message)) throw cause;
    const cure = "if a ground station holds it, stop that for the update";
    throw new Error(`port ${options.port} is busy; ${cure}`, { cause });
  });
  const link = {
    sendGdp: (payload: Uint8Array) => station.sendGdp(payload),
    status: () => station.status().link,
    timing: () => endpoint.timing(performance.now()),
    nowMs: () => performance.now(),
  };
  const client = new UpdateClient(link, options.timeoutMs);
  let names: (string | undefined)[] = [];
  let safeMode: string | undefined;
  const run = async <T>(steps: Steps<T>): Promise<T> => {
    for (let step = steps.next(); ; step = steps.next()) {
      if (step.done) return step.value;
      await sleep(STEP_MS);
      followRenaming(station, names);
      if (options.signal?.aborted)
        throw new Error("stopped; the same command takes up where this one left off");
    }
  };
  station.on("entry", (entry) => {
    if (entry.kind === "event" && entry.code === "session") safeMode = undefined;
    if (entry.kind === "log" && entry.text.startsWith(Text.SafeMode)) {
      safeMode = entry.text;
      onStep(safeMode);
    }
    if (entry.kind !== "raw" || entry.direction === "up" || entry.channel === undefined) return;
    client.take(entry.channel, Buffer.from(entry.base64, "base64"));
  });
  station.start();
  try {
    onStep(`Calling the aircraft on ${options.port}; its telemetry goes to ${station.recordingPath}`);
    const status = await run(settledStatus(client, onStep));
    const board = boardNamed(status.board);
    onStep(`Found "${link.status().aircraftName}", ${board.title}, running build ${status.running}`);
    requireSameBoard(board, early?.board);
    // Its slots were laid out for the app of that day, and this one gives up kernels to fit them if it must.
    const build = await buildFor(board, !early, status.roomBytes);
    if (build.settings.leftOut) onStep(`Kernels: ${describeKernels(build)}`);
    for (const note of notesOn(build)) onStep(note);
    names = [link.status().aircraftName, config.name?.normalize()];
    keepBuild(projectFolder, build);
    const answerMs = link.timing().answerMs(ANSWER_BYTES, ANSWER_BYTES);
    const usualTrialSeconds = Math.max(LEAST_TRIAL_SECONDS, Math.ceil((TRIAL_ANSWERS * answerMs) / 1000));
    const { buildId } = build.bundle;
    const job: UpdateJob = {
      ...options,
      trialSeconds: options.trialSeconds ?? usualTrialSeconds,
      buildId,
      program: programOf(board.name, buildId, build.bootCode),
      programOf(keptId) {
        const kept = keptBuild(projectFolder, keptId);
        return kept && programOf(board.name, keptId, kept.bootCode);
      },
      locate: (stack) => lineToBlame(lineTableOf(build.bundle), stack),
    };
    const sentBytes = await run(update(client, job, status));
    if (sentBytes === 0) {
      // A board in safe mode says so in its log, which may come after its answer.
      await run(client.pause(2 * answerMs));
      if (safeMode)
        throw new Error(
          "the board has this build already; mend the fault and cycle its power, or change the app",
        );
    }
    return { build, previousBuildId: status.running, sentBytes, recording: station.recordingPath };
  } catch (error) {
    const running = client.running ?? station.status().aircraft?.build;
    if (error instanceof BuildError || running === undefined) throw error;
    const runs = safeMode ? "is in safe mode" : "runs";
    const tense = link.status().state === "up" ? runs : "was heard last";
    throw new Error(`${(error as Error).message}. Build ${running} ${tense}`, { cause: error });
  } finally {
    await station.close();
  }
}

/** An update may rename the aircraft, and a failed trial then gives it its old name back. */
function followRenaming(station: Station, names: (string | undefined)[]): void {
  const { state, otherAircraft, wantedName, aircraftName } = station.status().link;
  const renamed = otherAircraft.find(
    ({ name, problem, silentMs }) =>
      name &&
      names.includes(name) &&
      name !== (wantedName ?? aircraftName) &&
      !problem &&
      silentMs < JUST_HEARD_MS,
  );
  if (renamed && state !== "up") station.switchAircraft(renamed.name);
}
