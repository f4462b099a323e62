/** Aircraft that keep a 921,600-baud downlink full. Each is stepped by its caller's clock. */

import { join } from "node:path";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { packageRoot } from "../../../host/package-root.js";
import { Endpoint } from "../../../shared/endpoint.js";
import { StandIn } from "../../board/stand-in.js";
import { randomBytes, seededRandom } from "../../random.js";

export const BAUD = 921_600;
export const LINE_BYTES_PER_SECOND = BAUD / 10;
/** A run that fills less of the line than this has not measured a saturated link. */
export const MIN_LINE_SHARE = 0.9;
/** A third of a second of the line, so that the aircraft does not wait for a benchmark that is descheduled. */
const BACKLOG_BYTES = 32_768;

/** Takes the ground's bytes, runs up to `nowMs`, and gives what the aircraft wrote meanwhile. */
export type BusyAircraft = (uplink: Uint8Array, nowMs: number) => Uint8Array;

function rawLoad(sizeBytes: number, startMs: number): BusyAircraft {
  const endpoint = new Endpoint({ role: "aircraft", baud: BAUD, backlogBytes: BACKLOG_BYTES });
  const random = seededRandom(1);
  const payloads = Array.from({ length: 1009 }, () => randomBytes(random, sizeBytes));
  let [clockMs, sentCount] = [startMs, 0];
  return (uplink, nowMs) => {
    const written: Uint8Array[] = [];
    endpoint.receive(uplink, clockMs);
    while (endpoint.sendGdp(payloads[sentCount % payloads.length], clockMs)) sentCount++;
    for (let dueMs = endpoint.nextPollMs(); dueMs <= nowMs; dueMs = endpoint.nextPollMs()) {
      written.push(endpoint.poll(dueMs) ?? new Uint8Array());
    }
    clockMs = nowMs;
    return Buffer.concat(written);
  };
}

async function typedLoad(startMs: number): Promise<BusyAircraft> {
  const { code } = await bundleFirmware({
    entry: join(packageRoot(), "firmware/examples/saturating.ts"),
    settings: { baud: BAUD },
    source: `import { startApp } from "../index.js";
      import { messages } from "./aircraft-messages.js";
      const app = startApp({ flight: messages.flight }, { backlogBytes: ${BACKLOG_BYTES}, maxFramesPerSecond: 1000 });
      const sample = { roll: 0, pitch: -3.25, heading: 0, altitude: 80.5, airspeed: 21.13, climb: 1.5, throttle: 70, mode: "manual" };
      setInterval(() => {
        do {
          sample.heading = Math.random() * 360;
          sample.roll = Math.random() * 80 - 40;
        } while (app.send.flight(sample));
      }, 20);`,
  });
  const written: Uint8Array[] = [];
  const board = new StandIn(
    { code, baud: BAUD, onRadio: (bytes) => written.push(bytes), onConsole: console.error },
    startMs,
  );
  return (uplink, nowMs) => {
    board.receive(uplink, nowMs);
    return Buffer.concat(written.splice(0));
  };
}

export const LOADS: Record<string, (startMs: number) => BusyAircraft | Promise<BusyAircraft>> = {
  "raw-200": (startMs) => rawLoad(200, startMs),
  "raw-32": (startMs) => rawLoad(32, startMs),
  typed: typedLoad,
};
