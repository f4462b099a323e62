/** A typed app on the Node stand-in, with a board's default settings, in virtual time. */

import { fail } from "node:assert";
import { join } from "node:path";
import { bundleFirmware } from "../../../host/build/bundle.js";
import type { Received } from "../../../host/messages/events.js";
import { packageRoot } from "../../../host/package-root.js";
import { DELIMITER } from "../../../shared/link/wire.js";
import type { EndpointOptions } from "../../../shared/types.js";
import type { Radio } from "../../ether/index.js";
import { standInBoard } from "../../rig/board-end.js";
import { End } from "../../rig/end.js";
import { Rig } from "../../rig/rig.js";
import { TypedEndpoint } from "../../rig/typed-endpoint.js";
import type { Reading } from "./readings.js";

const NAMES = ["gx", "gy", "gz", "ax", "ay", "az", "mx", "my", "mz"];
/** From this length on, a message's record has two bytes before it. */
const LONG_RECORD_BYTES = 240;

/** Runs `script` after the app in `entry`, and returns the bytes of the GDP stream. `onSample` gets what came in it. */
export async function fly(
  entry: string,
  script: string,
  radio: Radio,
  runMs: number,
  onSample: (sample: Extract<Received, { kind: "sample" }>) => void,
): Promise<number> {
  const { baud } = radio;
  const { code } = await bundleFirmware({ entry: join(packageRoot(), entry), settings: { baud } });
  const rig = new Rig({ radio, seed: 1, delimiter: DELIMITER });
  let bytes = 0;
  const create = (options: EndpointOptions): TypedEndpoint =>
    new TypedEndpoint(options, {
      onMessage(message) {
        if (message.kind === "raw") throw new Error(`a message arrived raw: ${message.reason}`);
        if (!message.id) return;
        bytes += (message.payload.length < LONG_RECORD_BYTES ? 1 : 2) + message.payload.length;
        if (message.kind === "sample") onSample(message);
      },
    });
  rig.parties.up = new End("ground", { rig, create }, { baud });
  const board = standInBoard(rig, {
    code: `${code}; ${script}`,
    baud,
    onRadio: (written) => rig.transmit("down", written),
    onConsole: (line) => fail(`the benchmark's app printed "${line}"`),
  });
  rig.parties.down = { receive: board.write, serve: board.serve };
  rig.run(runMs);
  return bytes;
}

/** `script` sends `rows`, each a time and a sample, from `next` on. Each must arrive exactly, and in its turn. */
export async function flyReadings(readings: Reading[], script: string, radio: Radio, runMs: number) {
  const rows = readings.map(({ atMs, values }) => [
    atMs - readings[0].atMs,
    Object.fromEntries(NAMES.map((name, at) => [name, values[at]])),
  ]);
  const program = `var rows = ${JSON.stringify(rows)}, next = 0; ${script}`;
  let samples = 0;
  const bytes = await fly("hil/benchmarks/packing/app.ts", program, radio, runMs, ({ values }) => {
    if (Object.values(values).join() !== readings[samples++ % readings.length].values.join())
      throw new Error(`sample ${samples - 1} arrived wrong`);
  });
  return { samples, bytes };
}
