import { describe, expect, it } from "vitest";
import { BROKER_SKIP_NOTE, hasBroker, startBroker, subscribe } from "../../support/broker.js";
import { startCli, tempDir, until } from "../../support/cli.js";
import { serveRadio, typedAircraft } from "../../support/far-end.js";

const APP = `
  import { defineMessages, startApp } from "kiteline/firmware";
  let runs = 0;
  const messages = defineMessages({
    runs: { kind: "live", fields: { count: { type: "u16" } } },
    drop: { kind: "command", hazardous: true, fields: {} },
    count: { kind: "command", fields: { by: { type: "u8", max: 9 } } },
    sticks: { kind: "control", fields: {} },
  });
  const app = startApp(messages, {
    name: "glider",
    commands: { drop: () => void (runs += 100), count: ({ by }) => void (runs += by) },
    controls: { sticks: () => void (runs += 1000) },
  });
  setInterval(() => app.send.runs({ count: runs }), 50);`;

async function startField() {
  const [broker, radio, cwd] = [await startBroker(), await serveRadio(), tempDir()];
  await typedAircraft(radio, APP);
  const seen = await subscribe(broker.url, "kiteline/glider/telemetry/runs");
  const outcomes = await subscribe(broker.url, "kiteline/glider/outcomes");
  const send = (id, more = {}, options = {}) =>
    outcomes.send(
      "kiteline/glider/command",
      { id, name: "count", values: { by: 1 }, expiresMs: Date.now() + 50_000, ...more },
      options,
    );
  async function runs() {
    const count = seen.messages.length;
    await until(() => seen.messages.length > count + 5);
    return seen.bodies().at(-1).values.count;
  }
  return {
    ...{ send, runs, outcomes },
    async startStation(...args) {
      const station = startCli(
        ["ground", "--port", radio.port, "--no-console", "--mqtt", broker.url, ...args],
        { cwd },
      );
      await station.waitFor(/Publishing to/);
      await station.waitFor(/"kind":"definitions"/);
      await runs();
      return station;
    },
    async outcomeOf(id, more = {}, options = {}) {
      await send(id, more, options);
      const { outcome, reason } = await until(() =>
        outcomes.bodies().find(({ requestId }) => requestId === id),
      );
      return reason ? `${outcome}: ${reason}` : outcome;
    },
  };
}

describe.skipIf(!hasBroker)(`commands from a broker${BROKER_SKIP_NOTE}`, () => {
  it("never run without the flag, nor if they were retained, nor twice across a kill", async () => {
    const field = await startField();
    const deaf = await field.startStation();
    await field.send("kept", {}, { retain: true });
    expect([await field.runs(), field.outcomes.messages]).toEqual([0, []]);
    await deaf.stop();

    const station = await field.startStation("--mqtt-commands");
    expect(field.outcomes.bodies()).toMatchObject([{ requestId: "kept", outcome: "refused" }]);
    expect(await field.outcomeOf("kept too", {}, { retain: true })).toBe(
      "refused: a retained command never runs",
    );
    expect(await field.outcomeOf("once")).toBe("done");
    await field.send("once");
    await field.send("for a namesake", { station: "another" });
    expect(await field.runs()).toBe(1);
    await station.stop("SIGKILL");

    await field.startStation("--mqtt-commands");
    await field.send("once");
    expect(await field.outcomeOf("next")).toBe("done");
    expect(await field.runs()).toBe(2);
  });

  it("each get their outcome, and what is malformed, oversized or flooding is counted", async () => {
    const field = await startField();
    const station = await field.startStation("--mqtt-commands");
    expect(await field.outcomeOf("late", { expiresMs: Date.now() - 1 })).toMatch(/^expired/);
    expect(await field.outcomeOf("far", { expiresMs: Date.now() + 3600_000 })).toMatch(
      /^refused: .*60 s ahead/,
    );
    expect(await field.outcomeOf("timeless", { expiresMs: undefined })).toMatch(/^refused: expiresMs/);
    expect(await field.outcomeOf("range", { values: { by: 10 } })).toMatch(/^refused: .*outside/);
    expect(await field.outcomeOf("stick", { name: "sticks", values: {} })).toMatch(
      /^refused: .*no command "sticks"/,
    );
    expect(await field.outcomeOf("unsure", { name: "drop", values: {} })).toMatch(
      /^refused: drop is hazardous/,
    );
    expect(await field.outcomeOf("sure", { name: "drop", values: {}, confirm: true })).toBe("done");

    for (const text of ["{", "[]", '{"name":"count"}', "x".repeat(100_000)])
      await field.outcomes.send("kiteline/glider/command", text);
    await Promise.all(
      Array.from({ length: 500 }, (_, index) => field.send(`flood ${index}`, { values: { by: 0 } })),
    );
    expect(await field.runs()).toBe(100);
    const { stdout, code } = await station.stop();
    expect([...stdout.matchAll(/refused so far: ([^"]*)/g)].at(-1)[1]).toMatch(
      /^1 expired, 5 invalid, 3 malformed, 1 oversized, \d{3} flooding$/,
    );
    expect(code).toBe(0);
  });
});
