import { describe, expect, it } from "vitest";
import { CatalogIndex } from "../../../host/entries/catalog-index.js";
import { isShowing, presentText, soundOf } from "../../../host/flight/alarms.js";
import { EMPTY_SUMMARY, summarise } from "../../../host/flight/summary.js";
import { power, SURVEY } from "../../support/survey-flight.js";
import { catalogOf, definitions, START_MS, sample } from "../../support/synthetic-flight.js";
import { statusOf } from "../console/scripted.js";

const PACK = catalogOf({
  pack: {
    kind: "telemetry",
    fields: {
      cells: { type: "f32", count: 3, nullable: true, alarm: { below: 3, above: 4.3 } },
      mode: { type: "enum", values: ["ok", "failsafe", "crashed"], alarm: ["failsafe", "crashed"] },
      volts: {
        type: "f32",
        nullable: true,
        warn: { below: 11, forMs: 1000 },
        alarm: { below: 10, forMs: 3000 },
      },
    },
  },
});

function watch() {
  let summary = EMPTY_SUMMARY;
  const add = (atMs, entry) => {
    summary = summarise(summary, { timeMs: START_MS + atMs, ...entry }, new CatalogIndex([SURVEY, PACK]));
  };
  return {
    add,
    volts: (atMs, volts) => add(atMs, power(atMs, volts)),
    status: (atMs, changes) => add(atMs, { kind: "status", status: statusOf(changes) }),
    acknowledge: (atMs, key) =>
      add(atMs, { kind: "event", level: "info", code: `acknowledged:${key}`, text: "" }),
    pack: (atMs, values) =>
      add(atMs, sample(PACK, "pack", { cells: [4, 4, null], mode: "ok", volts: 12, ...values }, atMs)),
    summary: () => summary,
    all: () => summary.alarms,
    /** An alarm that sounds has a "!". */
    showing: (atMs) =>
      summary.alarms
        .filter((alarm) => isShowing(alarm, START_MS + atMs))
        .map(({ key, acknowledgedMs }) => (acknowledgedMs ? key : `${key}!`)),
  };
}

describe("an alarm", () => {
  it("sounds when telemetry stops on a link that is up, and lasts until it flows again", () => {
    const flight = watch();
    flight.status(0, { link: { telemetryStalled: true } });
    expect(flight.showing(0)).toEqual(["telemetry!"]);
    flight.acknowledge(1000, "telemetry");
    flight.status(2000, { state: "down" });
    expect(flight.showing(2000)).toEqual(["telemetry", "link!"]);
    flight.status(3000, {});
    expect(flight.showing(3000)).toEqual(["link!"]);
  });

  it("stays until it is both acknowledged and over", () => {
    const flight = watch();
    flight.volts(0, 9.9);
    flight.volts(100, 12);
    expect(flight.showing(60_000)).toEqual(["power.volts!"]);
    flight.acknowledge(60_000, "power.volts");
    expect(flight.showing(60_000)).toEqual([]);

    flight.volts(70_000, 9);
    flight.acknowledge(71_000, "power.volts");
    flight.volts(72_000, null);
    expect(flight.showing(200_000)).toEqual(["power.volts"]);
    expect(flight.all().map(({ text }) => text)).toEqual(["power.volts 9.90 V", "power.volts 9.00 V"]);
  });

  it("is one, and neither blinks nor sounds again, while a value hovers at its limit", () => {
    const flight = watch();
    flight.volts(0, 9.99);
    flight.acknowledge(50, "power.volts");
    for (let atMs = 100; atMs < 120_000; atMs += 100) {
      flight.volts(atMs, atMs % 2000 < 300 ? 9.99 : 10.01);
      expect(flight.showing(atMs)).toEqual(["power.volts"]);
    }
    expect(flight.all()).toMatchObject([{ count: 60 }]);
  });

  it("comes of a lost link each time, a lost port, lost samples, a full disk, low memory, an error and one element of an array", () => {
    const flight = watch();
    flight.status(0, { state: "connecting" });
    flight.add(0, { kind: "log", level: "warning", text: "windy" });
    expect(flight.showing(0)).toEqual([]);
    flight.status(1000, { state: "down" });
    flight.acknowledge(1500, "link");
    flight.status(2000, { state: "no-port" });
    expect(flight.showing(2000)).toEqual(["link", "port!"]);
    flight.status(3000, {});
    flight.status(4000, {
      link: { problem: "one-way" },
      recording: { problem: "full" },
      warnings: [{ code: "low-memory", text: "low" }],
    });
    flight.add(5000, { kind: "loss", text: "refused" });
    flight.add(5000, { kind: "log", level: "error", text: "thrown" });
    flight.add(5000, sample(SURVEY, "imu", { gyro: [null, 31, 0], odometer: 0 }, 5000));
    expect(flight.showing(99_000)).toEqual([
      "port!",
      "recording!",
      "low-memory!",
      "link!",
      "loss!",
      "error!",
      "imu.gyro!",
    ]);
  });

  it.each([
    ["the same cell, long after", { cells: [2, 4, null] }, {}, { cells: [2, 4, null] }],
    ["a second cell", { cells: [2, 4, null] }, { cells: [2, 4, null] }, { cells: [2, 2, null] }],
    ["the other limit", { cells: [2, 4, null] }, { cells: [2, 4, null] }, { cells: [5, 4, null] }],
    [
      "a cell that had no value meanwhile",
      { cells: [2, 4, 4] },
      { cells: [null, 4, 4] },
      { cells: [2, 4, 4] },
    ],
    ["another value of an enum", { mode: "failsafe" }, { mode: "failsafe" }, { mode: "crashed" }],
  ])("that was acknowledged sounds anew for %s", (_, first, between, later) => {
    const flight = watch();
    const key = `pack.${Object.keys(first)}`;
    flight.pack(0, first);
    flight.acknowledge(10, key);
    flight.pack(1000, between);
    expect(flight.showing(1000)).toEqual([key]);
    flight.pack(60_000, later);
    expect(flight.showing(64_000)).toEqual([`${key}!`]);
  });

  it("of a link that only half works sounds anew when the link is lost", () => {
    const flight = watch();
    flight.status(0, { link: { problem: "one-way" } });
    flight.acknowledge(10, "link");
    flight.status(1000, { state: "down" });
    expect([flight.showing(1000), flight.all().at(-1).text]).toEqual([["link!"], "Link lost"]);
  });

  it("that the station never saw acknowledged has a new sound when it returns, and the present value", () => {
    const flight = watch();
    flight.add(0, definitions(SURVEY));
    const sounds = [0, 5000, 60_000].map((atMs) => {
      flight.volts(atMs, 9.9);
      flight.volts(atMs + 100, 8);
      expect(presentText(flight.all()[0], flight.summary())).toBe("power.volts 8.00 V");
      flight.volts(atMs + 200, 12);
      return soundOf(flight.all()[0]);
    });
    expect(sounds.map((sound) => sound === sounds[0])).toEqual([true, true, false]);
  });

  it("with forMs comes of no sag, and of a low value that lasts through a missing one", () => {
    const flight = watch();
    for (let atMs = 0; atMs < 20_000; atMs += 100) flight.pack(atMs, { volts: atMs % 1000 < 900 ? 9 : 12 });
    expect([flight.all(), flight.summary().events]).toEqual([[], []]);
    for (let atMs = 20_000; atMs <= 23_000; atMs += 100)
      flight.pack(atMs, { volts: atMs === 22_000 ? null : 9 });
    expect(flight.all()).toMatchObject([{ key: "pack.volts", raisedMs: START_MS + 23_000 }]);
    expect(flight.summary().events.map(({ code, timeMs }) => [code, timeMs - START_MS])).toEqual([
      ["warn:pack.volts", 21_000],
      ["alarm:pack.volts", 23_000],
    ]);
  });

  it("of one aircraft ends when the station takes another", () => {
    const flight = watch();
    flight.add(0, { kind: "aircraft", aircraft: { name: "a" } });
    flight.volts(0, 9);
    flight.acknowledge(10, "power.volts");
    flight.add(20, { kind: "aircraft", aircraft: { name: "a", build: "2" } });
    expect(flight.showing(9000)).toEqual(["power.volts"]);
    flight.add(30, { kind: "aircraft", aircraft: { name: "b" } });
    expect(flight.showing(9000)).toEqual([]);
  });

  it("that nobody has acknowledged outlasts any number of later ones", () => {
    const flight = watch();
    flight.add(0, { kind: "loss", text: "refused" });
    for (let atMs = 1; atMs < 900; atMs += 3) {
      flight.status(atMs, { state: "down" });
      flight.acknowledge(atMs + 1, "link");
      flight.status(atMs + 2, {});
    }
    expect([flight.all().length, flight.showing(1000)]).toEqual([100, ["loss!"]]);
  });
});
