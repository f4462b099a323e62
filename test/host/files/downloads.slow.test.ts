import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, it } from "vitest";
import { profile } from "../../../hil/ether/index.js";
import { plainFileName } from "../../../host/file-name.js";
import { randomBytes, StationFlight } from "../../support/station-flight.js";
import { bundleApp } from "../../support/typed-flight.js";

const CAMERA = `
  import { defineMessages, offerFiles, startApp } from "kiteline/firmware";
  const files = (globalThis.files = offerFiles({ storage: /./, card: require("Storage").read(".card") }));
  const app = startApp(defineMessages({
    air: { kind: "telemetry", fields: { count: { type: "u32" }, data: { type: "bytes", maxBytes: 200 } } },
  }), { files });
  let count = 0;
  globalThis.sendEvery = (periodMs, size) => setInterval(() => app.send.air({ count: count++, data: "x".repeat(size) }), periodMs);
  globalThis.flood = () => setInterval(() => { while (app.link.roomBytes() > 4000) app.link.sendGdp("x".repeat(200)); }, 20);`;

const bundles = new Map();
async function fly(files, { settings = {}, station = {}, radio = profile("clean"), app = CAMERA } = {}) {
  const all = { name: "glider", baud: radio.baud, ...settings };
  const key = JSON.stringify([app, all]);
  if (!bundles.has(key)) bundles.set(key, (await bundleApp(app, all)).code);
  const flight = new StationFlight(bundles.get(key), { radio, files });
  await flight.startStation(station);
  return flight;
}

const PHOTO = randomBytes(20_000);
const downBytes = (flight) => flight.station.status().link.counters.bytesReceived;
const samples = (flight) => flight.entries.filter(({ kind }) => kind === "telemetry");

it("takes the air that telemetry leaves on hc12-9600, and delays that by less than a turn", async () => {
  const radio = profile("hc12-9600");
  const flight = await fly({ "a.jpg": PHOTO }, { radio });
  const { station } = flight;
  const during = async (action) => {
    const [startMs, from] = [flight.nowMs, samples(flight).length];
    await action();
    const delays = samples(flight)
      .slice(from)
      .map(({ timeMs, sampleMs }) => timeMs - sampleMs);
    const [medianMs, slowMs, worstMs] = [0.5, 0.95, 1].map(
      (share) => delays.sort((a, b) => a - b)[Math.floor(share * (delays.length - 1))],
    );
    return { seconds: (flight.nowMs - startMs) / 1000, medianMs, slowMs, worstMs };
  };
  await station.ready();
  flight.board.evaluate("sendEvery(100, 16)");
  await station.wait(8000);
  const alone = await during(() => station.wait(10_000));
  const beside = await during(() => station.fetchFile("a.jpg"));
  const { turnMs } = station.status().link;
  flight.board.evaluate("flood()");
  await station.wait(4000);
  const raw = () => flight.entries.filter(({ kind }) => kind === "raw").length;
  const before = raw();
  await station.wait(16_000);
  const left = (200 * (raw() - before)) / 16;
  const share = PHOTO.length / beside.seconds / left;

  if (process.env.KITELINE_FIGURES) console.log({ share, alone, beside, turnMs, left });
  expect(share).toBeGreaterThan(0.8);
  expect(beside.slowMs - alone.slowMs).toBeLessThan(turnMs);
  // The link may test for full duplex meanwhile, which costs a turn with or without a file.
  expect(beside.worstMs - alone.slowMs).toBeLessThan(2 * turnMs);
});

describe("a station", () => {
  it("lists and fetches only what the app offers, and never the program or the key", async () => {
    const flight = await fly({ "a.jpg": PHOTO, "kl.key": "secret", ".bootcde": "program" });
    expect(await flight.station.listFiles()).toMatchObject([{ name: "a.jpg", sizeBytes: 20_000 }]);
    for (const name of ["kl.key", ".bootcde", "b.jpg"])
      await expect(flight.station.fetchFile(name)).rejects.toThrow("the app does not offer it");
    await expect(flight.station.fetchFile("x".repeat(65))).rejects.toThrow("1 to 64 bytes");
    expect(readdirSync(join(flight.folder, "files"), { recursive: true })).toHaveLength(2);
  });

  it("is told of an app without files, whose bundle has none of their code", async () => {
    const app = CAMERA.replace(/const files.*/, "").replace("{ files }", "{}");
    const flight = await fly({}, { app });
    await expect(flight.station.fetchFile("a.jpg")).rejects.toThrow("the app offers no files");
    expect(await flight.station.listFiles()).toMatchObject([{ state: "failed" }]);
    expect([...bundles.values()].at(-1)).not.toMatch(/KLF|KITELINE_FILE/);
  });

  it("keeps every name in its folder, and replaces no file", async () => {
    const flight = await fly({
      "x/../../up": "1",
      "a.txt": "2",
      "C:\\x": "3",
      "nul.txt": "4",
      "caf\xe9": "5",
    });
    const folder = join(flight.folder, "files", "glider");
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "a.txt"), "mine");
    for (const { name } of await flight.station.listFiles()) await flight.station.fetchFile(name);
    const saved = readdirSync(folder).filter((name) => name !== ".incomplete");
    expect(Object.fromEntries(saved.map((name) => [name, readFileSync(join(folder, name), "utf8")]))).toEqual(
      {
        "x_.._.._up": "1",
        "a.txt": "mine",
        "a-2.txt": "2",
        C__x: "3",
        "_nul.txt": "4",
        café: "5",
      },
    );
  });

  it.each([
    ["..", "__"],
    ["", "_"],
    ["-rf", "_rf"],
    ["a.txt.", "a.txt_"],
    ["COM¹ .log", "_COM¹ .log"],
    ["a\u202egpj.exe\n", "a_gpj.exe_"],
  ])("makes odd name %# plain", (name, plain) => expect(plainFileName(name)).toBe(plain));

  it("sends again only what is new of a file that it has", async () => {
    const flight = await fly({ log: PHOTO });
    const { station } = flight;
    const first = await station.fetchFile("log");
    const before = downBytes(flight);
    expect((await station.fetchFile("log")).path).toBe(first.path);
    const grown = Buffer.concat([PHOTO, randomBytes(480, 2)]);
    flight.storage.write("log", grown.toString("latin1"));
    const { path, bytes } = await station.fetchFile("log");
    expect([basename(path), grown.equals(bytes)]).toEqual(["log-2", true]);
    expect(downBytes(flight) - before).toBeLessThan(2000);
  });

  it("notices a file that changes on its way, and gives up on one that keeps changing", async () => {
    const flight = await fly({ "a.jpg": PHOTO });
    const { station } = flight;
    station.actOnFiles({ action: "fetch", name: "a.jpg" });
    await flight.until(() => flight.file("a.jpg").receivedBytes > 5000);
    expect(flight.file("a.jpg").leftMs).toBeGreaterThan(2000);
    const other = randomBytes(9000, 2);
    flight.storage.write("a.jpg", other.toString("latin1"));
    expect(other.equals((await station.fetchFile("a.jpg")).bytes)).toBe(true);
    expect(flight.events("file-changed")).toHaveLength(1);

    flight.every(300, () =>
      flight.storage.write("a.jpg", randomBytes(9000, Math.floor(flight.nowMs)).toString("latin1")),
    );
    await station.wait(400);
    await expect(station.fetchFile("a.jpg")).rejects.toThrow("it changed while it was sent");
  });

  it("stops the aircraft when a file is cancelled, and forgets its part", async () => {
    const flight = await fly({ "a.jpg": PHOTO });
    flight.station.actOnFiles({ action: "fetch", name: "a.jpg" });
    await flight.until(() => flight.file("a.jpg").receivedBytes > 0);
    flight.station.actOnFiles({ action: "cancel", name: "a.jpg" });
    await flight.station.wait(10_000);
    expect(downBytes(flight)).toBeLessThan(5000);
    expect(readdirSync(join(flight.folder, "files", "glider", ".incomplete"))).toEqual([]);
  });

  it("says so when it cannot write, or the card cannot be read", async () => {
    const flight = await fly({ "a.jpg": PHOTO, ".card": "photos" });
    writeFileSync(join(flight.folder, "files"), "in the way");
    expect(await flight.station.listFiles()).toHaveLength(1);
    expect(flight.events("file-failed")[0]).toMatch(/could not be listed.*"fs" not found/);
    await expect(flight.station.fetchFile("a.jpg")).rejects.toThrow("it cannot be written in");
  });
});

it("a listener keeps what it hears of a broadcast's file, says what is missing, and adds up repeats", async () => {
  const photo = randomBytes(3000);
  const options = { settings: { broadcast: true }, station: { listen: true } };
  const flight = await fly({ "a.jpg": photo }, options);
  await flight.station.wait(5000);
  expect(flight.board.evaluate('[files.send("a.jpg"), files.send("a.jpg")]')).toEqual([true, false]);
  await flight.until(() => flight.file("a.jpg")?.receivedBytes > 1000);
  flight.configure("down", { outage: true });
  await flight.station.wait(500);
  flight.configure("down", { outage: false });
  await flight.until(() => flight.file("a.jpg").state === "incomplete", 200_000);
  const { path, problem } = flight.file("a.jpg");
  const [from, last] = /not heard: (\d+) to (\d+)$/.exec(problem).slice(1).map(Number);
  expect(readFileSync(path)).toEqual(Buffer.from(photo).fill(0, from, last + 1));

  await flight.startStation(options.station);
  await flight.station.wait(20_000);
  flight.board.evaluate('files.send("a.jpg")');
  await flight.until(() => flight.file("a.jpg"));
  expect(flight.file("a.jpg").receivedBytes).toBe(3000 - (last + 1 - from));
  expect(photo.equals((await flight.station.fetchFile("a.jpg")).bytes)).toBe(true);
  expect(readdirSync(join(flight.folder, "files", "glider", ".incomplete"))).toEqual([]);
});
