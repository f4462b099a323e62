/** A real station and its services, flying a real bundle in virtual time, so that tests need not wait for a radio. */

import { once } from "node:events";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { PROFILES, type Radio } from "../../../hil/ether/index.js";
import { seededRandom } from "../../../hil/random.js";
import { standInBoard } from "../../../hil/rig/board-end.js";
import { Rig } from "../../../hil/rig/rig.js";
import { groundPorts } from "../../../hil/rig/station-end.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { type ConsoleOptions, startServices } from "../../../host/cli/services.js";
import type { Entry } from "../../../host/entries/entry.js";
import { Station } from "../../../host/station/station.js";
import { DELIMITER } from "../../../shared/link/wire.js";
import { tempDir, until } from "../../support/cli.js";
import { examplePath } from "../../support/typed-flight.js";

/** Virtual time stops this often for the disk and the sockets, which work in real time. */
const SLICE_MS = 200;

interface Setup {
  code?: string;
  globals?: Record<string, unknown>;
  radio?: Radio;
  record?: string;
  options?: ConsoleOptions;
}

let example: Promise<{ code: string }> | undefined;

export async function startRig(setup: Setup = {}) {
  example ??= setup.code ? undefined : bundleFirmware({ entry: examplePath("aircraft.ts") });
  const code = setup.code ?? (await example).code;
  const radio = setup.radio ?? PROFILES.clean;
  const rig = new Rig({ radio, seed: 1, delimiter: DELIMITER, chunkMs: 10 });
  const printed: string[] = [];
  const board = standInBoard(rig, {
    code,
    globals: setup.globals,
    onConsole: (line) => printed.push(line),
    onRadio: (bytes) => rig.transmit("down", bytes),
  });
  rig.parties.down = { receive: board.write, serve: board.serve };
  let hasNews = false;
  const wake = () => {
    hasNews = true;
  };
  const station = await Station.open({
    baud: setup.radio?.baud ?? 57_600,
    random: seededRandom(1, "ground"),
    record: setup.record ?? join(tempDir(), "flight.mcap"),
    port: groundPorts(rig, wake).port,
    clock: {
      nowMs: () => rig.nowMs,
      after: (delayMs, callback) =>
        rig.after(delayMs, () => {
          wake();
          callback();
        }),
    },
  });
  const entries: Entry[] = [];
  station.on("entry", (entry) => entries.push(entry));
  const services = await startServices(station, { httpPort: 0, ...setup.options });
  const close = async () => {
    await services.close();
    await station.close();
  };
  onTestFinished(close);
  station.start();

  /** Unlike with a `StationEnd`, time passes only here, so a page can be seen to wait for an outcome. */
  async function run(forMs: number) {
    for (const endMs = rig.nowMs + forMs; rig.nowMs < endMs; ) {
      const sliceEndMs = Math.min(rig.nowMs + SLICE_MS, endMs);
      // The station polls its endpoint from a microtask, which must run before time goes on.
      while (await rig.play(() => hasNews, Math.max(0, sliceEndMs - rig.nowMs))) hasNews = false;
      if (printed.length > 0) throw new Error(`the aircraft printed: ${printed.join("\n")}`);
      await station.flush();
      await nextTurn();
    }
  }

  await run(3000);
  return {
    ...{ station, entries, ether: rig.ether, run, close },
    url: services.url as string,
    nowMs: () => rig.nowMs,
    entriesOf: (kind: Entry["kind"]) => entries.filter((entry) => entry.kind === kind),
    setOutage: (outage: boolean) => rig.configure("both", { outage }),
  };
}

/** A GET, or with a body a POST. */
export async function call(url: string, path: string, body?: object) {
  const post = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  const response = await fetch(new URL(path, url), body && post);
  return { status: response.status, body: await response.json() };
}

/** A WebSocket client that keeps what it has been sent. */
export async function openStream(url: string, query = "") {
  const socket = new WebSocket(new URL(`/api/stream${query}`, url.replace("http", "ws")));
  onTestFinished(() => socket.terminate());
  const client = {
    socket,
    state: undefined,
    entries: [],
    errors: [],
    closed: new Promise<number>((resolve) => socket.on("close", resolve)),
    send: (message: object) => socket.send(JSON.stringify(message)),
    /** Resolves once the server has dealt with everything sent so far. */
    async settle() {
      socket.ping();
      await once(socket, "pong");
    },
  };
  socket.on("message", (data) => {
    const message = JSON.parse(data.toString());
    if (message.type === "state") client.state = { ...client.state, ...message.state };
    if (message.type === "entries") client.entries.push(...message.entries);
    if (message.type === "error") client.errors.push(message.error);
  });
  await once(socket, "open");
  await until(() => client.state);
  return client;
}
