import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildForPico } from "../../hil/board/pico/flashing.js";
import { templateFolder } from "../../host/build/project/files.js";
import { settledStatus, update } from "../../host/flash/radio/update.js";
import { UpdateClient } from "../../host/flash/radio/update-client.js";
import { tempDir } from "../support/cli.js";
import { flyOnPico, type PicoFlight } from "../support/pico.js";

export const KEY = Uint8Array.from({ length: 32 }, (_, at) => at + 1);
export const TEMPLATE = readFileSync(join(templateFolder(), "app.ts"), "utf8");
const STEP_MS = 20;

/** The main file of a project with this app, beside the template's messages. */
export function entryOf(source: string) {
  const folder = tempDir();
  copyFileSync(join(templateFolder(), "messages.ts"), join(folder, "messages.ts"));
  writeFileSync(join(folder, "app.ts"), source);
  return join(folder, "app.ts");
}

export function flyWithUpdates(options = {}) {
  return flyOnPico(entryOf(TEMPLATE), { key: KEY, config: { updates: true }, ...options });
}

export function buildUpdate(source: string) {
  return buildForPico({ entry: entryOf(source), updates: true }, KEY);
}

/** As `flash --over-radio` does. Returns false if `stop` came true first. */
export function sendUpdate(flight: PicoFlight, build, { stop = () => false, ...options } = {}) {
  const { endpoint, received } = flight.ground;
  const client = new UpdateClient(
    {
      sendGdp: (payload) => endpoint.sendGdp(payload, flight.nowMs),
      status: () => endpoint.status(flight.nowMs),
      timing: () => endpoint.timing(flight.nowMs),
      nowMs: () => flight.nowMs,
    },
    60_000,
  );
  const job = {
    buildId: build.bundle.buildId,
    program: build.slots.program,
    programOf: (id) => (id === flight.build.bundle.buildId ? flight.build.slots.program : undefined),
    locate: () => undefined,
    trialSeconds: 60,
    allowCompaction: false,
    onStep() {},
    onProgress() {},
    ...options,
  };
  const steps = (function* () {
    yield* update(client, job, yield* settledStatus(client, job.onStep));
  })();
  for (let heard = received.length; !flight.runUntil(stop, STEP_MS); ) {
    for (const { kind, channel, payload } of received.slice(heard))
      if (kind === "raw" && channel !== undefined) client.take(channel, payload);
    heard = received.length;
    if (steps.next().done) return true;
  }
  return false;
}

/** The build that runs, once its samples are arriving. */
export function flyingBuild(flight: PicoFlight) {
  const count = () => flight.ground.samples("sensor").length;
  // What was in the air at a reboot is not the new boot's.
  flight.run(500);
  const before = count();
  return flight.runUntil(() => count() > before + 1, 30_000) && flight.ask("KITELINE_RUNNING");
}

/** Returns the outcome. */
export function setParameter(flight: PicoFlight, name: string, value: unknown) {
  const id = flight.ground.messenger.setParameter(name, value, flight.nowMs);
  flight.runUntil(() => !!flight.ground.outcomeOf(id) || !flight.pico.powered, 30_000);
  return flight.ground.outcomeOf(id)?.outcome;
}
