import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { Merger } from "../../../host/fleet/merger.js";
import { SeenMessages } from "../../../host/fleet/seen-messages.js";
import {
  BROKER_SKIP_NOTE,
  hasBroker,
  startBroker,
  startFleet,
  startSimulatedStation,
  subscribe,
} from "../../support/broker.js";
import { CHROMIUM, launchBrowser, NO_CHROMIUM } from "../../support/browser.js";
import { startCli, tempDir, until } from "../../support/cli.js";
import { serveRadio, typedAircraft } from "../../support/far-end.js";

const idsIn = (entries) =>
  entries.filter(({ kind, id }) => kind === "telemetry" && id).map(({ id }) => id.index);
/** Polls more gently than `until`, for what the fleet's server must answer. */
const eventually = (condition) => until(async () => (await condition()) || sleep(100));

describe.skipIf(!hasBroker)(`kiteline fleet${BROKER_SKIP_NOTE}`, () => {
  it("records all that either of two listeners heard, when each misses another third of a broadcast", async () => {
    const broker = await startBroker();
    const fleet = await startFleet(broker.url);
    const radios = [await serveRadio(), await serveRadio()];
    const listeners = radios.map(({ port }) =>
      startCli(["ground", "--listen", "--port", port, "--no-console", "--mqtt", broker.url], {
        cwd: tempDir(),
      }),
    );
    for (const listener of listeners) await listener.waitFor(/Publishing to/);
    let third = 2;
    const air = {
      fromAircraft: (bytes) =>
        radios.forEach((radio, index) => void (index !== third && radio.fromAircraft(bytes))),
    };
    const board = await typedAircraft(
      air,
      `import { defineMessages, startApp } from "kiteline/firmware";
      const app = startApp(defineMessages({ tick: { kind: "telemetry", fields: { count: { type: "u32" } } } }), {});
      let count = 0;
      setInterval(() => app.send.tick({ count: count++ }), 20);`,
      { name: "balloon", broadcast: true },
    );
    for (const listener of listeners) await listener.waitFor(/"name":"tick"/);
    for (let turn = 0; turn < 9; turn++) {
      third = turn % 3;
      await sleep(1000);
    }
    await board.stop();
    const heard = [];
    for (const listener of listeners) {
      const { stdout } = await listener.stop();
      heard.push(
        idsIn(
          stdout
            .trim()
            .split("\n")
            .map((line) => JSON.parse(line)),
        ),
      );
    }
    const either = [...new Set(heard.flat())].sort((a, b) => a - b);
    expect(either.length).toBeGreaterThan(Math.max(...heard.map((ids) => ids.length)) + 50);
    await eventually(async () => idsIn(await fleet.entries()).length >= either.length);
    await fleet.stop();
    expect(idsIn(await fleet.entries("balloon")).sort((a, b) => a - b)).toEqual(either);
  });

  it("refuses and counts what is malformed, oversized or flooding, and records the real aircraft whole", async () => {
    const broker = await startBroker();
    const fleet = await startFleet(broker.url, tempDir(), ["--max-aircraft", "2"]);
    const station = await startSimulatedStation(broker.url, "hill");
    station.connect("glider");
    await eventually(async () => (await fleet.state()).aircraft.length === 1);
    const { send } = await subscribe(broker.url, "nothing");
    const event = (text) => ({
      kind: "event",
      timeMs: 1e12,
      level: "info",
      code: "noise",
      text,
      station: "x",
    });
    const sample = {
      kind: "telemetry",
      timeMs: 1,
      sampleMs: 1,
      name: "flight",
      catalogId: "0",
      values: {},
      id: { stream: 7, index: 5 },
    };
    const malformed = [
      ["glider/events", "{"],
      ["glider/events", "null"],
      ["glider/events", "[".repeat(50_000)],
      ["glider/status", event("on another's topic")],
      ["glider/status", { kind: "status", timeMs: 1, station: "x", status: { state: "up" } }],
      ["glider/telemetry/flight", { ...sample, sampleMs: -1 }],
      ["glider/telemetry/flight", { ...sample, values: { roll: {} } }],
      [
        "glider/definitions",
        { kind: "definitions", timeMs: 1, station: "x", live: true, catalog: { id: "0", text: "{" } },
      ],
      ["../events", event("a path")],
      ["%zz/events", event("no name")],
      ["@stations/hill", { station: "other", online: false }],
    ];
    for (const [topic, body] of malformed) await send(`kiteline/${topic}`, body);
    await send("kiteline/glider/events", event("x".repeat(200_000)));
    await Promise.all(
      Array.from({ length: 2000 }, (_, index) => {
        if (index % 10 === 0) station.sample(index / 10);
        return send("kiteline/noisy/events", event(`${index}`));
      }),
    );
    await send("kiteline/third/events", event("one too many"));
    await eventually(
      async () =>
        idsIn(await fleet.entries("glider")).length >= 200 &&
        (await fleet.state()).refused["beyond --max-aircraft"],
    );
    expect((await fleet.state()).refused).toEqual({
      malformed: malformed.length,
      oversized: 1,
      flooding: 1800,
      "beyond --max-aircraft": 1,
    });
    expect((await fleet.stop()).code).toBe(0);
    const samples = (await fleet.entries("glider")).filter(({ kind }) => kind === "telemetry");
    expect(samples.map(({ id, values }) => [id.index, values.mode]).sort((a, b) => a[0] - b[0])).toEqual(
      Array.from({ length: 200 }, (_, index) => [index, "manual"]),
    );
  });

  it("shows every aircraft on one page, each with its console to watch, and says when a station is gone", async (context) => {
    context.skip(!CHROMIUM, NO_CHROMIUM);
    const broker = await startBroker();
    const fleet = await startFleet(broker.url);
    const demo = startCli(
      ["demo", "--board", "stand-in", "--radio", "clean", "--no-console", "--mqtt", broker.url],
      { cwd: tempDir() },
    );
    const name = "<img src=x>/#";
    const station = await startSimulatedStation(broker.url, "hill");
    station.connect(name);
    const timer = setInterval(() => station.tellStatus(), 1000);
    const browser = await launchBrowser();
    onTestFinished(async () => {
      clearInterval(timer);
      await browser.close();
    });
    const page = await browser.newPage();
    page.setDefaultTimeout(50_000);
    const errors = [];
    page.on("pageerror", (error) => errors.push(error.message));
    await page.goto(fleet.pageUrl);
    const cards = page.locator("#fleet > li");
    await until(async () => (await cards.getByText("Link up").count()) === 2);
    await page.locator("#map .pin.aircraft").waitFor();
    expect(await page.locator("#fleet img").count()).toBe(0);

    await demo.stop("SIGKILL");
    await cards.filter({ hasText: "No station" }).getByText("Link lost").waitFor();
    await page.getByRole("link", { name }).click();
    await page.getByRole("heading", { name }).waitFor();
    const refusal = await fetch(`${page.url()}api/commands`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: '{"name":"ping"}',
    });
    expect([refusal.status, errors]).toEqual([409, []]);
  });
});

describe("merging", () => {
  const status = (station, heardMs, more) => ({
    kind: "status",
    station,
    heardMs,
    status: { state: "up", ...more },
  });

  it("counts what no station has given", () => {
    const identities = new SeenMessages();
    const added = [4090, 4100, 4090, 4095].map((index) => identities.add({ stream: 1, index }));
    expect([added, identities.missingCount]).toEqual([[true, true, false, true], 8]);
  });

  it("shows the station that hears best, and no status that comes late", () => {
    const merger = new Merger();
    const entries = [
      status("car", 1, { listening: true }),
      status("hill", 5),
      status("car", 2, { listening: true }),
      status("hill", 4),
      status("hill", 6, { state: "down" }),
      status("car", 3, { listening: true }),
    ];
    expect(entries.map((entry) => merger.judge(entry, 0))).toEqual([
      "keep",
      "keep",
      "skip",
      "skip",
      "keep",
      "keep",
    ]);
  });

  it("keeps an event once, and lets a decoded message follow one that a listener could not decode", () => {
    const merger = new Merger();
    const id = { stream: 1, index: 0 };
    const event = { kind: "event", station: "hill", heardMs: 1, text: "Link up" };
    const entries = [
      { ...event, timeMs: 1 },
      { ...event, timeMs: 2 },
      { kind: "raw", id },
      { kind: "raw", id },
      { kind: "telemetry", id },
      { kind: "telemetry", id },
    ];
    expect(entries.map((entry) => merger.judge(entry, 0))).toEqual([
      "keep",
      "skip",
      "keep",
      "skip",
      "keep",
      "skip",
    ]);
  });
});
