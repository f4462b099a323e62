/** An aircraft behind a simulated radio, which a station reaches as a TCP serial server on loopback. */

import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { PROFILES } from "../../hil/ether/index.js";
import { RealTimeRig } from "../../hil/rig/real-time.js";
import { bundleFirmware } from "../../host/build/bundle.js";
import { packageRoot } from "../../host/package-root.js";
import { SYSTEM_CLOCK } from "../../host/transport/clock.js";
import { Pump } from "../../host/transport/pump.js";
import { Endpoint } from "../../shared/endpoint.js";
import { startBoard } from "./board.js";

/** The newest connection has the radio. Set `toAircraft` to receive. */
export async function serveRadio(faults = {}) {
  const rig = new RealTimeRig({ radio: { ...PROFILES.clean, delayMs: 5, ...faults }, seed: 1 });
  let socket = null;
  const server = createServer({ noDelay: true }, (next) => {
    socket?.destroy();
    socket = next.on("error", () => {}).on("data", (bytes) => rig.transmit("up", bytes));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const radio = {
    port: `tcp://127.0.0.1:${server.address().port}`,
    toAircraft(_bytes) {},
    fromAircraft: (bytes) => rig.transmit("down", bytes),
  };
  rig.parties.down = { receive: (bytes) => radio.toAircraft(bytes) };
  rig.parties.up = { receive: (bytes) => socket?.write(bytes) };
  rig.start();
  onTestFinished(async () => {
    await rig.close();
    socket?.destroy();
    server.close();
  });
  return radio;
}

/** A bare endpoint. `offer` sends numbered messages for as long as they are taken. */
export function bareAircraft(radio, options = {}) {
  const received = [];
  const accepted = [];
  const endpoint = new Endpoint({
    role: "aircraft",
    baud: PROFILES.clean.baud,
    onGdp: (payload) => received.push(Buffer.from(payload).toString("hex")),
    ...options,
  });
  const transport = {
    name: "radio",
    problem: undefined,
    start: ({ onData }) => Object.assign(radio, { toAircraft: onData }),
    write: radio.fromAircraft,
    close: async () => {},
  };
  const pump = new Pump(endpoint, [transport], SYSTEM_CLOCK);
  pump.start(() => {});
  onTestFinished(() => pump.stop());
  return {
    received,
    /** In base64. */
    accepted,
    backlogBytes: () => endpoint.status(performance.now()).backlogBytes,
    offer(count, sizeBytes = 20) {
      for (let sent = 0; sent < count; sent++) {
        const payload = Buffer.from(`message ${accepted.length}`.padEnd(sizeBytes, "."));
        if (!endpoint.sendGdp(payload, performance.now())) break;
        accepted.push(payload.toString("base64"));
      }
      pump.wake();
    },
  };
}

/** An app on the stand-in: the example aircraft, or one with this source. */
export async function typedAircraft(radio, source?: string, settings = {}) {
  const { code } = await bundleFirmware({
    entry: join(packageRoot(), "firmware/examples/aircraft.ts"),
    source,
    settings,
  });
  const board = await startBoard({
    kind: "stand-in",
    code,
    onRadio: radio.fromAircraft,
  });
  radio.toAircraft = (bytes) => board.write(bytes);
  onTestFinished(() => board.stop());
  return board;
}

/** Calls `action` on an interval until the test ends, or the result is called. */
export function every(periodMs, action) {
  const timer = setInterval(action, periodMs);
  const stop = () => clearInterval(timer);
  onTestFinished(stop);
  return stop;
}

/** The GDP payloads among a recording's entries, in base64. */
export function rawPayloads(entries) {
  return entries.filter(({ kind, id }) => kind === "raw" && id).map(({ base64 }) => base64);
}
