/** A real station and its services, flying a real bundle in virtual time, so that tests need not wait for a radio. */

import { once } from "node:events";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { StandIn } from "../../../hil/board/stand-in.js";
import { Ether, PROFILES, type Radio } from "../../../hil/ether/index.js";
import { seededRandom } from "../../../hil/random.js";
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
  const ether = new Ether(setup.radio ?? PROFILES.clean, { seed: 1, delimiter: DELIMITER, chunkMs: 10 });
  const timers = new Set<{ dueMs: number; callback(): void }>();
  const printed: string[] = [];
  let nowMs = 0;
  let toGround = (_: Uint8Array) => {};
  const board = new StandIn({
    code,
    globals: setup.globals,
    random: seededRandom(1, "board"),
    onConsole: (line) => printed.push(line),
    onRadio: (bytes) => ether.write("down", bytes, nowMs),
  });
  const station = await Station.open({
    baud: setup.radio?.baud ?? 57_600,
    random: seededRandom(1, "ground"),
    record: setup.record ?? join(tempDir(), "flight.mcap"),
    port: {
      name: "the test's radio",
      problem: undefined,
      start(listener) {
        toGround = listener.onData;
      },
      write: (bytes) => ether.write("up", bytes, nowMs),
      close: async () => {},
    },
    clock: {
      nowMs: () => nowMs,
      after(delayMs, callback) {
        const timer = { dueMs: nowMs + delayMs, callback };
        timers.add(timer);
        return () => timers.delete(timer);
      },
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

  /** Asynchronous, because the station polls its endpoint from a microtask. */
  async function step(endMs: number) {
    const nextMs = Math.min(ether.nextMs(), board.nextEventMs(), ...[...timers].map((timer) => timer.dueMs));
    nowMs = Math.min(Math.max(nextMs, nowMs + 0.05), endMs);
    board.advance(nowMs);
    const [up, down] = [ether.read("up", nowMs), ether.read("down", nowMs)];
    if (up) board.receive(up, nowMs);
    if (down) toGround(down);
    for (const timer of [...timers]) if (timer.dueMs <= nowMs && timers.delete(timer)) timer.callback();
  }

  async function run(forMs: number) {
    for (const endMs = nowMs + forMs; nowMs < endMs; ) {
      for (const sliceEndMs = Math.min(nowMs + SLICE_MS, endMs); nowMs < sliceEndMs; ) await step(sliceEndMs);
      if (printed.length > 0) throw new Error(`the aircraft printed: ${printed.join("\n")}`);
      await station.flush();
      await nextTurn();
    }
  }

  await run(3000);
  return {
    ...{ station, entries, ether, run, close },
    url: services.url as string,
    nowMs: () => nowMs,
    entriesOf: (kind: Entry["kind"]) => entries.filter((entry) => entry.kind === kind),
    setOutage: (outage: boolean) => ether.configure("both", { outage }, nowMs),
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
