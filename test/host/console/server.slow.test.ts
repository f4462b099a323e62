import { once } from "node:events";
import { get } from "node:http";
import { describe, expect, it } from "vitest";
import { WebSocket } from "ws";
import { until } from "../../support/cli.js";
import { bundleApp } from "../../support/typed-flight.js";
import { call, openStream, startRig } from "./rig.js";

const STICKS = { roll: 0.5, pitch: 0, yaw: 0, throttle: 1 };

async function rolls(url: string) {
  const { startMs, nowMs } = (await call(url, "/api/state")).body;
  const { body } = await call(
    url,
    `/api/series?fields=flight.roll&fromMs=${startMs}&toMs=${nowMs}&buckets=2000`,
  );
  return body.flight;
}

describe("the HTTP interface", () => {
  it("gives a latecomer the state and the whole history, an outage's samples included", async () => {
    const rig = await startRig();
    rig.setOutage(true);
    await rig.run(8000);
    const during = (await call(rig.url, "/api/state")).body;
    expect(during.status).toMatchObject({ state: "down", link: { problem: "silence" } });
    expect(during.nowMs - during.readings.flight.sampleMs).toBeGreaterThan(7000);

    rig.setOutage(false);
    await rig.run(8000);
    const sampled = rig.entriesOf("telemetry").filter((entry) => entry.name === "flight");
    const { timesMs, values } = await rolls(rig.url);
    expect(sampled.length).toBeGreaterThan(180);
    expect(timesMs).toEqual(sampled.map((entry) => entry.sampleMs));
    expect(values.roll).toEqual(sampled.map((entry) => entry.values.roll));
    const after = (await call(rig.url, "/api/state")).body;
    expect(after.readings.flight.periodMs).toBeCloseTo(100, -1);
    expect(after.events.map((line) => line.code)).toEqual(expect.arrayContaining(["link-down", "link-up"]));
  });

  it("shows the samples that a full backlog refused as an alarm, a loss and a gap", async () => {
    const { code } = await bundleApp(`
      import { defineMessages, startApp } from "kiteline/firmware";
      const fields = { roll: { type: "u16" } } as const;
      const app = startApp(defineMessages({ flight: { kind: "telemetry", fields } }), { backlogBytes: 1100 });
      let roll = 0;
      setInterval(() => app.send.flight({ roll: roll++ }), 20);`);
    const rig = await startRig({ code });
    rig.setOutage(true);
    await rig.run(15_000);
    rig.setOutage(false);
    await rig.run(6000);
    const { alarms, losses, status } = (await call(rig.url, "/api/state")).body;
    expect(alarms.map(({ key }) => key)).toEqual(["link", "loss"]);
    expect(status.recording.lossCount).toBeGreaterThan(0);
    const { timesMs, values } = await rolls(rig.url);
    const gap = values.roll.indexOf(null);
    expect(values.roll[gap + 1] - values.roll[gap - 1]).toBeGreaterThan(100);
    expect(Math.abs(losses[0].fromMs - timesMs[gap - 1])).toBeLessThan(200);
    expect(losses.at(-1).toMs).toBeGreaterThan(timesMs[gap + 1] - 200);
  });

  it("has the earlier part of a recording that a restarted station goes on with", async () => {
    const first = await startRig();
    first.station.sendCommand("ping");
    await first.run(2000);
    await first.close();
    const earlier = first.entriesOf("telemetry").find((entry) => entry.name === "flight");

    const second = await startRig({ record: first.station.recordingPath });
    const { commands } = await until(async () => {
      const { body } = await call(second.url, "/api/state");
      return body.commands.length > 0 && body;
    });
    expect(commands).toMatchObject([{ name: "ping", outcome: "done" }]);
    expect((await rolls(second.url)).timesMs[0]).toBe(earlier.sampleMs);
  });

  it("sends a command and can wait for its outcome", async () => {
    const rig = await startRig();
    const values = { name: "maxBank", value: 30 };
    const answer = call(rig.url, "/api/commands", { name: "setParameter", values, wait: true });
    await until(() => rig.entriesOf("command").length > 0);
    await rig.run(2000);
    expect(await answer).toMatchObject({ status: 200, body: { name: "setParameter", outcome: "done" } });
  });

  it("names what is wrong with a request, and sends nothing", async () => {
    const rig = await startRig();
    const refusals = [
      ["/api/commands", { name: "arm" }, 400, /hazardous.*confirm/],
      ["/api/commands", { name: "ping", seenMs: rig.station.nowMs() - 5000 }, 409, /expired on its way/],
      ["/api/commands", { name: "explode" }, 400, /explode/],
      ["/api/commands", { name: "setParameter", values: { name: "maxBank", value: 99 } }, 400, /value.*60/],
      ["/api/commands", { name: "ping", expiry: 5 }, 400, /expiry/],
      ["/api/commands", { name: "x".repeat(20_000) }, 413, /16384 bytes/],
      ["/api/commands", undefined, 405, /POST/],
      ["/api/health", {}, 405, /^This path takes GET\.$/],
      ["/api/series?fields=roll&fromMs=0&toMs=1", undefined, 400, /MESSAGE.FIELD/],
      ["/api/series?fields=flight.roll&fromMs=5&toMs=5", undefined, 400, /after fromMs/],
      ["/api/series?fields=flight.roll&fromMs=0&toMs=1&buckets=1e9", undefined, 400, /buckets/],
      ["/api/replay", { playing: true }, 409, /live flight/],
      ["/api/demo", { reboot: true }, 409, /not the demo/],
      ["/package.json", undefined, 404, /nothing at this path/],
    ] as const;
    for (const [path, body, status, error] of refusals) {
      expect(await call(rig.url, path, body), path).toEqual({
        status,
        body: { error: expect.stringMatching(error) },
      });
    }
    const asForm = await fetch(new URL("/api/commands", rig.url), {
      method: "POST",
      body: '{"name":"ping"}',
    });
    expect(asForm.status).toBe(415);
    expect(rig.entriesOf("command")).toEqual([]);
  });

  it("listens on loopback, and refuses a foreign Host or Origin on both protocols", async () => {
    const rig = await startRig();
    expect(rig.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    for (const headers of [{ Host: "example.test" }, { Origin: "http://example.test" }]) {
      const [response] = await once(get(new URL("/api/state", rig.url), { headers }), "response");
      expect(response.resume().statusCode).toBe(403);
      const socket = new WebSocket(new URL("/api/stream", rig.url.replace("http", "ws")), { headers });
      await expect(once(socket, "open")).rejects.toThrow("403");
    }
  });

  it("with a token, trades it for a cookie and serves nothing without one", async () => {
    const rig = await startRig({ options: { httpToken: "0123456789abcdef" } });
    for (const path of ["/", "/main.js", "/api/state"]) expect((await call(rig.url, path)).status).toBe(401);
    await expect(openStream(rig.url)).rejects.toThrow("401");
    const { status, headers } = await fetch(rig.url, { redirect: "manual" });
    expect([status, headers.get("location")]).toEqual([303, "/"]);
    const cookie = headers.get("set-cookie").split(";")[0];
    expect((await fetch(new URL("/api/state", rig.url), { headers: { cookie } })).status).toBe(200);
  });
});

describe("the sticks", () => {
  const control = (rig, ageMs = 0) => {
    return { type: "control", name: "sticks", values: STICKS, seenMs: rig.station.nowMs() - ageMs };
  };

  it("belong to one client at a time, and are never repeated", async () => {
    const rig = await startRig();
    const [first, second] = [await openStream(rig.url), await openStream(rig.url)];
    first.send(control(rig));
    first.send({ type: "take" });
    first.send(control(rig));
    await first.settle();
    for (const message of [{ type: "take" }, control(rig), { type: "release" }]) second.send(message);
    await until(
      () => first.state.pilot === "you" && second.state.pilot === "another" && second.errors.length === 2,
    );
    expect(first.errors).toEqual([expect.stringMatching(/Take control/)]);
    expect(second.errors[0]).toMatch(/Another page/);
    await rig.run(1000);
    expect(rig.entriesOf("control")).toMatchObject([{ values: STICKS }]);

    first.socket.terminate();
    await until(() => second.state.pilot === "nobody");
    second.send({ type: "take" });
    await until(() => second.state.pilot === "you");
  });

  it("are dropped when the network held them up, and taken from a client that fell silent", async () => {
    const rig = await startRig();
    const client = await openStream(rig.url);
    client.send({ type: "take" });
    client.send(control(rig, 600));
    await client.settle();
    await until(() => client.state.pilot === "you");
    expect(rig.entriesOf("control")).toEqual([]);
    await rig.run(3500);
    await until(() => client.state.pilot === "nobody");
  });
});

describe("the WebSocket", () => {
  it("disconnects a client that sends too much or too often, and takes only sixteen", async () => {
    const rig = await startRig();
    const clients = [];
    while (clients.length < 16) clients.push(await openStream(rig.url));
    await expect(openStream(rig.url)).rejects.toThrow("503");
    clients[0].send({ type: "x".repeat(20_000) });
    expect(await clients[0].closed).toBe(1009);
    for (let count = 0; count < 20_000; count++) clients[1].send({ type: "release" });
    expect(await clients[1].closed).toBe(1008);
  });

  it("gives every entry to a client that keeps up, while one that does not is dropped and holds up nothing", async () => {
    const rig = await startRig();
    const [keen, stalled] = [await openStream(rig.url, "?entries"), await openStream(rig.url, "?entries")];
    const before = rig.entriesOf("telemetry").length;
    stalled.socket.pause();
    // Enough to fill the system's socket buffers, and then the server's allowance.
    for (let round = 0; round < 24; round++) {
      for (let count = 0; count < 100; count++) {
        const base64 = "A".repeat(10_000);
        rig.station.emit("entry", { kind: "raw", direction: "up", timeMs: rig.station.nowMs(), base64 });
      }
      await rig.run(100);
      await until(() => keen.entries.filter((entry) => entry.kind === "raw").length === (round + 1) * 100);
    }
    const telemetry = rig.entriesOf("telemetry").slice(before);
    expect(telemetry.length).toBeGreaterThan(20);
    await until(() => keen.entries.filter((entry) => entry.kind === "telemetry").length >= telemetry.length);
    expect(keen.entries.filter((entry) => entry.kind === "telemetry")).toEqual(telemetry);
    stalled.socket.resume();
    expect(await stalled.closed).toBe(1013);
  });
});
