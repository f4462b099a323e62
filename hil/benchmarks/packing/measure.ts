/** Sensor readings through today's aircraft and the first release's, each to today's ground, in virtual time. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bundleFirmware } from "../../../host/build/bundle.js";
import type { Received } from "../../../host/messages/events.js";
import { packageRoot } from "../../../host/package-root.js";
import { DELIMITER } from "../../../shared/link/wire.js";
import { PROFILES, type Radio } from "../../ether/index.js";
import { virtualBoard } from "../../rig/board-end.js";
import { End } from "../../rig/end.js";
import { Rig } from "../../rig/rig.js";
import { TypedEndpoint } from "../../rig/typed-endpoint.js";
import { type Reading, SilentBoard } from "../link/samples.js";

const FOLDER = join(packageRoot(), "hil/benchmarks/packing");
const FIELDS = ["gx", "gy", "gz", "ax", "ay", "az", "mx", "my", "mz"];
const SLOW_AIR: Radio = { ...PROFILES["slow-air"], airBytesPerSecond: 600 };
/** More than that air carries, packed or not. */
const OFFER_EVERY_MS = 8;
/** From this length on, a message's record has two bytes before it. */
const LONG_RECORD_BYTES = 240;
export const DRAIN_MS = 10_000;

export interface PackingFigures {
  /** Of the GDP stream, with the definitions, the anchors and each record's length, for readings at their own times. */
  bytesPerSample: number;
  /** Through 600 B/s of air, when a reading that is refused is offered again. */
  samplesPerSecond: number;
}

export async function measurePacking(
  readings: Reading[],
  runMs: number,
): Promise<Record<"release" | "today", PackingFigures>> {
  const today = await bundleFirmware({ entry: join(FOLDER, "app.ts") });
  return {
    release: await measure(readFileSync(join(FOLDER, "release.bundle"), "latin1"), readings, runMs),
    today: await measure(today.code, readings, runMs),
  };
}

async function measure(code: string, readings: Reading[], runMs: number): Promise<PackingFigures> {
  const startMs = readings[0].atMs;
  const rows = readings.map(({ atMs, values }) => [
    atMs - startMs,
    Object.fromEntries(FIELDS.map((name, at) => [name, values[at]])),
  ]);
  const program = `${code}; var rows = ${JSON.stringify(rows)}, next = 0;`;
  const atOwnTimes = `(function take() {
    send(rows[next++][1]);
    if (rows[next]) setTimeout(take, Math.max(rows[next][0] + 0.5 - 1000 * getTime(), 0));
  })()`;
  const asTaken = `setInterval(() => { if (send(rows[next % rows.length][1])) next++; }, ${OFFER_EVERY_MS})`;
  const lengthMs = readings[readings.length - 1].atMs - startMs;
  const whole = await flyReadings(program + atOwnTimes, PROFILES.clean, readings, lengthMs + DRAIN_MS);
  if (whole.samples < readings.length) {
    throw new Error(
      `only ${whole.samples} of ${readings.length} readings arrived: they are too fast for 57,600 baud`,
    );
  }
  const slow = await flyReadings(program + asTaken, SLOW_AIR, readings, runMs);
  return { bytesPerSample: whole.bytes / whole.samples, samplesPerSecond: (1000 * slow.samples) / runMs };
}

/** Each reading must arrive exactly, and in its turn. */
async function flyReadings(
  program: string,
  radio: Radio,
  readings: Reading[],
  runMs: number,
): Promise<{ samples: number; bytes: number }> {
  let samples = 0;
  const bytes = await fly(program, radio, runMs, ({ values }) => {
    if (Object.values(values).join() !== readings[samples++ % readings.length].values.join()) {
      throw new Error(`sample ${samples - 1} arrived wrong`);
    }
  });
  return { samples, bytes };
}

/** Returns the bytes of the GDP stream. `onSample` gets what came in it. */
export async function fly(
  program: string,
  radio: Radio,
  runMs: number,
  onSample: (sample: Extract<Received, { kind: "sample" }>) => void,
): Promise<number> {
  const rig = new Rig({ radio, seed: 1, delimiter: DELIMITER });
  let bytes = 0;
  const create = (options: ConstructorParameters<typeof TypedEndpoint>[0]): TypedEndpoint =>
    new TypedEndpoint(options, {
      onMessage(message) {
        if (message.kind === "raw") throw new Error(`a message arrived raw: ${message.reason}`);
        if (!message.id) return;
        bytes += (message.payload.length < LONG_RECORD_BYTES ? 1 : 2) + message.payload.length;
        if (message.kind === "sample") onSample(message);
      },
    });
  rig.parties.up = new End("ground", { rig, witness: undefined, create }, { baud: radio.baud }, {});
  await new SilentBoard(rig).plugIn((wires) => virtualBoard(rig, wires, program, radio.baud));
  rig.run(runMs);
  return bytes;
}
