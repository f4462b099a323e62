import { describe, expect, it, onTestFinished, vi } from "vitest";
import { serveFlight } from "../../../host/cli/services.js";
import { LiveFlight } from "../../../host/console/live-flight.js";
import { openTiles } from "../../../host/console/server/tiles.js";
import { AircraftLog } from "../../../host/flight/history/aircraft-log.js";
import { tempDir, until } from "../../support/cli.js";
import { Field } from "../../support/field.js";
import { fixAt, fixNear, HOME, power, SURVEY } from "../../support/survey-flight.js";
import { catalogOf, START_MS, sample } from "../../support/synthetic-flight.js";
import { call, openStream } from "./rig.js";
import { startScripted } from "./scripted.js";
import { TILE, tileArchive, tileFile } from "./tile-file.js";

const aircraft = (name) => ({ kind: "aircraft", aircraft: { name } });

describe("the HTTP interface", () => {
  it("gives the position, now and at any moment, and says when the aircraft has lost its fix", async () => {
    const { url, add } = await startScripted();
    expect((await call(url, "/api/position")).body).toBeNull();
    for (const entry of [fixAt(0, 0, 0), fixNear(1000, 0, 0), fixAt(2000, 48, 9), fixAt(3000, null, null)])
      add(entry);
    expect((await call(url, "/api/position")).body).toMatchObject({
      fix: { latitude: 48 },
      home: HOME,
      lost: true,
    });
    expect((await call(url, `/api/position?atMs=${START_MS + 1999}`)).body).toMatchObject({
      fix: HOME,
      lost: false,
    });
    expect((await call(url, "/api/track")).body.points).toEqual([
      [START_MS + 1000, HOME.latitude, HOME.longitude, 0],
      [START_MS + 2000, 48, 9, 0],
    ]);
  });

  it("records a marker, gives it a text afterwards, and places it on the track", async () => {
    const { url, add } = await startScripted();
    add(fixAt(1000, 48, 9));
    const { atMs } = (await call(url, "/api/markers", {})).body;
    add(fixAt(2000, 49, 9));
    await call(url, "/api/markers", { atMs, text: "thermal" });
    expect((await call(url, "/api/markers")).body).toEqual([{ atMs: START_MS + 1000, text: "thermal" }]);
    expect((await call(url, "/api/track")).body.markers).toMatchObject([
      { text: "thermal", fix: { latitude: 48 } },
    ]);
    expect((await call(url, "/api/markers", { text: "x".repeat(501) })).status).toBe(400);
  });

  it("has a text field's values in the log, and gives an array's elements as series", async () => {
    const text = { type: "string", maxBytes: 20 };
    const catalog = catalogOf({
      say: { kind: "telemetry", fields: { text } },
      state: { kind: "telemetry", fields: { gyro: { type: "i8", count: 2, nullable: true }, phase: text } },
    });
    const { url, add } = await startScripted({}, catalog);
    for (const atMs of [0, 100]) {
      add(sample(catalog, "say", { text: "hello" }, atMs));
      add(sample(catalog, "state", { gyro: [1, atMs ? null : 2], phase: "climb" }, atMs));
    }
    expect((await call(url, "/api/log")).body.lines.map((line) => line.text)).toEqual([
      "hello",
      "climb",
      "hello",
    ]);
    const { body } = await call(
      url,
      `/api/series?fields=state.gyro[1]&fromMs=${START_MS}&toMs=${START_MS + 200}`,
    );
    expect(body.state.values).toEqual({ "gyro[1]": [2, null] });
  });

  it("acknowledges only the alarms that are named, in the recording", async () => {
    const { url, add, entriesOf } = await startScripted();
    add(power(0, 9, 99));
    expect((await call(url, "/api/acknowledge", { keys: ["power.volts"] })).body.acknowledged).toEqual([
      "power.volts",
    ]);
    expect((await call(url, "/api/acknowledge", {})).body.acknowledged).toEqual(["power.motorTemperature"]);
    expect(entriesOf("event")[0].text).toBe("Acknowledged: power.volts 9.00 V");
  });

  it("lets nothing of one aircraft pass to the next: sticks, a command on its way, values or position", async () => {
    const { url, add, setStatus, entriesOf } = await startScripted();
    for (const entry of [aircraft("a"), fixAt(0, 48, 9)]) add(entry);
    const client = await openStream(url);
    client.send({ type: "take" });
    await until(() => client.state.pilot === "you");
    add(aircraft("b"));
    setStatus({ aircraft: { name: "b" } });
    client.send({ type: "control", name: "sticks", values: { roll: 1 }, seenMs: START_MS });
    await until(() => client.errors.length > 0);
    const late = await call(url, "/api/commands", { name: "climb", values: { metres: 1 }, aircraft: "a" });
    expect([late.status, entriesOf("control"), entriesOf("command")]).toEqual([409, [], []]);
    const { readings, position } = (await call(url, "/api/state")).body;
    expect([readings, position]).toEqual([{}, null]);
    add(aircraft("a"));
    expect((await call(url, "/api/position")).body.fix.latitude).toBe(48);
  });

  it("changes nothing in the demo when it refuses a part of the request", async () => {
    const { station } = (await startScripted()).flight;
    const modes = ["clean", "clean"];
    const demo = {
      radioModes: ["clean", "cut"].map((name) => ({ name, label: name, description: "" })),
      radioMode: () => modes[0],
      secondRadioMode: () => modes[1],
      setRadioMode: (name, path) => modes.splice(path, 1, name),
      rebootAircraft: vi.fn(),
    };
    const { url, close } = await serveFlight(new LiveFlight(station, demo), { httpPort: 0 });
    onTestFinished(close);
    const steer = (radio, secondRadio) => call(url, "/api/demo", { radio, secondRadio, reboot: true });
    const refusal = { status: 400, body: { error: "radio must be one of clean, cut." } };
    expect([await steer("cut", "fog"), await steer("fog", "cut")]).toEqual([refusal, refusal]);
    expect(modes).toEqual(["clean", "clean"]);
    expect(demo.rebootAircraft).not.toHaveBeenCalled();
    expect((await steer("cut", "clean")).body).toMatchObject({ radio: "cut", secondRadio: "clean" });
    expect((await steer("clean", "cut")).body).toMatchObject({ radio: "clean", secondRadio: "cut" });
  });

  it("shows the other aircraft that a real station hears, and switches to it", async () => {
    const field = new Field();
    field.aircraft({ name: "Skylark" });
    const { station } = await field.station();
    const { url, close } = await serveFlight(new LiveFlight(station), { httpPort: 0 });
    onTestFinished(close);
    await field.until(() => station.status().state === "up");
    field.aircraft({ name: "Heron" });
    await field.until(() => station.status().warnings);
    await field.run(1100);
    expect((await call(url, "/api/state")).body).toMatchObject({
      aircraft: { name: "Skylark" },
      status: { warnings: [{ code: "other-aircraft" }], link: { otherAircraft: [{ name: "Heron" }] } },
    });
    expect((await call(url, "/api/aircraft", { name: " " })).status).toBe(400);
    expect((await call(url, "/api/aircraft", { name: "Heron" })).status).toBe(200);
    await field.until(() => station.status().aircraft?.name === "Heron");
    expect((await call(url, "/api/state")).body.aircraft.name).toBe("Heron");
  });

  it("sends nothing from a station that only listens, which can still mark", async () => {
    const { url, setStatus } = await startScripted();
    setStatus({ listening: true });
    for (const [path, body] of [
      ["/api/commands", { name: "climb" }],
      ["/api/parameters", {}],
    ] as const) {
      expect(await call(url, path, body)).toEqual({
        status: 409,
        body: { error: expect.stringMatching(/only listens/) },
      });
    }
    expect((await call(url, "/api/markers", {})).status).toBe(200);
  });

  it("counts a loss at once, and also where the status does not, as in recordings of version 1", async () => {
    const { flight, add, setStatus } = await startScripted();
    add({ kind: "loss", text: "" });
    expect(flight.state().status.recording.lossCount).toBe(1);
    setStatus();
    expect(flight.state().status.recording.lossCount).toBe(1);
  });

  it("joins losses when there are too many to list, and leaves none out", async () => {
    const { flight, add } = await startScripted();
    const times = Array.from({ length: 700 }, (_, at) => at * at * 10);
    for (const fromMs of times) add({ kind: "loss", text: "", gap: { fromMs, toMs: fromMs + 5 } });
    const { losses } = flight.state();
    expect(losses.length).toBeLessThanOrEqual(500);
    expect(times.filter((ms) => !losses.some(({ fromMs, toMs }) => fromMs <= ms && toMs >= ms + 5))).toEqual(
      [],
    );
  });
});

describe("the aircraft's log", () => {
  it("when full forgets chatter before errors, and says how much", () => {
    const log = new AircraftLog(100);
    log.add({ timeMs: 0, level: "error", text: "Sensor failed", source: "app.ts:3:1" });
    for (let timeMs = 1; timeMs <= 1000; timeMs++) log.add({ timeMs, level: "info", text: `line ${timeMs}` });
    const { lines, matches, forgotten } = log.find({ limit: 2, skip: 1 });
    expect([lines.map(({ text }) => text), matches + forgotten]).toEqual([["line 998", "line 999"], 1001]);
    expect(matches).toBeLessThanOrEqual(100);
    expect(log.find({ search: "APP.TS sensor", limit: 9 }).matches).toBe(1);
  });
});

describe("the map's tiles", () => {
  it("come from a PMTiles file, with its credit as text", async () => {
    const { url } = await startScripted({ tiles: tileFile() }, SURVEY);
    expect((await call(url, "/api/state")).body.tiles).toMatchObject({
      maxZoom: 12,
      credit: "© Survey office",
    });
    const tile = await fetch(new URL("tiles/12/2145/1434", url));
    expect([tile.headers.get("content-type"), Buffer.from(await tile.arrayBuffer())]).toEqual([
      "image/png",
      TILE,
    ]);
    for (const path of ["13/0/0", "2/4/0", "2/-1/0"])
      expect((await call(url, `tiles/${path}`)).status).toBe(404);
  });

  it.each([
    [() => `${tempDir()}/none.pmtiles`, /cannot open the tile file/],
    [() => tempDir(), /cannot (use|open)/],
    [() => tileFile(""), /not a PMTiles file/],
    [() => tileFile("SQLite format 3\0"), /MBTiles.*pmtiles convert/],
    [() => tileFile(tileArchive(1)), /vector tiles/],
    [() => tileFile(tileArchive().subarray(0, 100)), /cut short/],
    [() => tileFile(tileArchive().subarray(0, -1)), /cut short/],
    [() => "https://tiles.example/{z}/{x}.png", /such as/],
    [() => "https://tiles.example/{z}/{x}/{y}.png?key={key}", /such as/],
    [() => "https://tiles.example; script-src */{z}/{x}/{y}", /such as/],
  ])("are refused at the start if the map could not show them: %#", async (source, cause) => {
    await expect(openTiles(source())).rejects.toThrow(cause);
  });
});
