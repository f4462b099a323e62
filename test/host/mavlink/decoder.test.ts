import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ardupilotmega, common, minimal, standard } from "node-mavlink";
import { describe, expect, it } from "vitest";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { CatalogIndex } from "../../../host/entries/catalog-index.js";
import { exportRecording } from "../../../host/export/export.js";
import { MavlinkDecoder } from "../../../host/mavlink/decoder.js";
import { dialect } from "../../../host/mavlink/dialect.js";
import { Extractor } from "../../../host/position/extractor.js";
import { openRecording } from "../../../host/record/reader.js";
import { plotJugglerDatagrams } from "../../../host/udp/plotjuggler.js";
import { mavlinkCrc, mavlinkCrcStep } from "../../../shared/messages/mavlink.js";
import { tempDir } from "../../support/cli.js";
import { frameOf } from "../../support/mavlink.js";
import { heartbeat, PEER_MESSAGES, peerReading, statusTexts, written } from "../../support/mavlink-peer.js";
import { sampleFlight } from "../../support/sample-flight.js";
import { BRIDGE, bridged } from "../../support/survey-flight.js";
import { definitions, START_MS, writeRecording } from "../../support/synthetic-flight.js";

function decoding() {
  const decoder = new MavlinkDecoder(new CatalogIndex([BRIDGE]));
  const take = (atMs, ...frames) => decoder.take(bridged(atMs, ...frames));
  const names = (...given) => take(...given).flatMap(({ name = "" }) => (/^[A-Z]/.test(name) ? name : []));
  const lines = (...given) => take(...given).filter(({ kind }) => kind === "log");
  return { decoder, take, names, lines };
}

const ENUM_NUMBERS = new Map(
  [...dialect().enums.values()].flatMap((each) => [...each].map(([n, name]) => [name, n])),
);

/** Counts the values, and lists those that differ once each side's way of holding a value is allowed for. */
function compare(frames) {
  const { decoder, take } = decoding();
  const result = { frames: 0, values: 0, differences: [] };
  for (const frame of frames) {
    const theirs = peerReading(frame);
    const ours = take(0, frame).find(({ kind }) => kind === "telemetry");
    if (!theirs !== !ours) result.differences.push(`only one reads ${Buffer.from(frame).toString("hex")}`);
    if (!theirs || !ours) continue;
    result.frames++;
    const { MSG_NAME, FIELDS } = theirs.Message;
    if (ours.name !== MSG_NAME + (theirs.sysid === 1 ? "" : `_${theirs.sysid}_${theirs.compid}`))
      result.differences.push(ours.name);
    const { fields } = decoder.catalogs.messageOf(ours);
    for (const { source, name, offset } of FIELDS) {
      const field = fields.find((each) => each.name === source);
      const value = ours.values[field?.name];
      result.values++;
      if (field && value === theirs.data[name]) continue;
      const mine = field?.type === "bytes" ? [...Buffer.from(value, "base64")] : [value].flat();
      const wanted = [theirs.data[name]].flat();
      const isSame = (each, at) => {
        if (field.type === "enum") return (ENUM_NUMBERS.get(each) ?? Number(each)) === wanted[at];
        if (typeof wanted[at] === "bigint")
          return field.type === "string" ? each === `${wanted[at]}` : each === Number(wanted[at]);
        return each === wanted[at] || (each === null && !Number.isFinite(wanted[at]));
      };
      if (!field || mine.length !== wanted.length || !mine.every(isSame))
        result.differences.push(`${MSG_NAME}.${source} at ${offset}: ${mine} for ${wanted}`.slice(0, 200));
    }
  }
  return { ...result, differences: result.differences.slice(0, 30) };
}

describe("against node-mavlink", () => {
  it("every value of a real flight is the same", (context) => {
    const { frames, values, differences } = compare(sampleFlight(context).records.map(({ frame }) => frame));
    expect(differences).toEqual([]);
    expect(values).toBeGreaterThan(500_000);
    expect(frames).toBe(76_791 - 1314);
  }, 180_000);

  it("so is every value of every message in MAVLink 2, whole with its extensions and trimmed", () => {
    const random = seededRandom(1);
    const frames = PEER_MESSAGES.flatMap(({ MSG_ID, MAGIC_NUMBER, PAYLOAD_LENGTH, FIELDS }) =>
      [1, 0.9, 0.5, 0].map((share) => {
        const payload = randomBytes(random, PAYLOAD_LENGTH);
        for (const { type, offset, length } of FIELDS)
          if (type.startsWith("char"))
            for (let at = offset; at < offset + (length || 1); at++) payload[at] = 65 + (payload[at] % 26);
        // It stays the vehicle.
        if (MSG_ID === 0) payload.set([2, 3], 4);
        const frame = frameOf({
          id: MSG_ID,
          payload: payload.subarray(0, Math.ceil(share * PAYLOAD_LENGTH) || 1),
        });
        const crc = mavlinkCrcStep(mavlinkCrc(frame, 1, frame.length - 2), MAGIC_NUMBER);
        frame.set([crc & 0xff, crc >> 8], frame.length - 2);
        return frame;
      }),
    );
    const result = compare(frames);
    expect(result.differences).toEqual([]);
    expect(result.frames).toBe(frames.length);
    expect(PEER_MESSAGES.length).toBeGreaterThan(280);
  });

  it("enums have MAVLink's names for the same numbers", () => {
    const pairs = [
      ["MAV_TYPE", minimal.MavType],
      ["GPS_FIX_TYPE", common.GpsFixType ?? standard.GpsFixType],
      ["COPTER_MODE", ardupilotmega.CopterMode],
    ];
    for (const [name, theirs] of pairs)
      for (const number of [0, 1, 2, 3, 4, 5, 6])
        expect(dialect().enums.get(name).get(number)).toContain(theirs[number]);
  });
});

describe("senders", () => {
  const attitude = (sender) => written("ATTITUDE", { roll: 1 }, sender);

  it("follows the vehicle, though a tracker, a gimbal and a ground program speak first", () => {
    const { names } = decoding();
    const [tracker, vehicle, gimbal] = [{ system: 2 }, { system: 7 }, { system: 7, component: 154 }];
    expect(names(0, attitude(tracker), attitude(vehicle), attitude(gimbal))).toEqual(["ATTITUDE_7_154"]);
    expect(
      names(
        100,
        heartbeat({ type: 6, autopilot: 8 }, { system: 255, component: 190 }),
        heartbeat({ type: 5 }, tracker),
      ),
    ).toEqual(["HEARTBEAT_255_190", "HEARTBEAT_2_1"]);
    expect(names(200, heartbeat({}, vehicle))).toEqual(["ATTITUDE_2_1", "ATTITUDE", "HEARTBEAT"]);
    expect(names(300, heartbeat(), attitude(), attitude(vehicle))).toEqual([
      "HEARTBEAT_1_1",
      "ATTITUDE_1_1",
      "ATTITUDE",
    ]);
    // Its system id was changed.
    expect(names(20_000, heartbeat(), attitude())).toEqual(["HEARTBEAT", "ATTITUDE"]);
  });

  it("takes an autopilot that sends no heartbeat for the vehicle after a while, and loses none of its samples", () => {
    const { names } = decoding();
    expect(names(0, attitude({ system: 7 }))).toEqual([]);
    expect(names(4000, attitude({ system: 7 }))).toEqual(["ATTITUDE", "ATTITUDE"]);
  });

  it("makes nothing of an unknown message or a damaged one", () => {
    const damaged = attitude();
    damaged[11] ^= 1;
    expect(decoding().take(0, frameOf({ id: 59_999, payload: [1] }), damaged)).toEqual([]);
  });
});

describe("texts", () => {
  it("joins parts, marks a missing one, and does not wait for ever for the last", () => {
    const { lines } = decoding();
    const [a, b, c] = ["a", "b", "c"].map((letter) => letter.repeat(50));
    const texts = (...given) => lines(...given).map(({ text }) => text);
    const [ours, other] = [statusTexts(6, `${a}${b}end`, 1), statusTexts(6, `${c}!`, 1, { component: 100 })];
    expect(texts(0, ours[0], other[0], ours[1])).toEqual([]);
    expect(texts(100, other[1], ours[2])).toEqual([`${c}!`, `${a}${b}end`]);
    expect(texts(200, ours[0], ours[2], ...statusTexts(6, a), ours[0])).toEqual([`${a}…end`, a]);
    expect(texts(1300, heartbeat())).toEqual([a]);
  });

  it.each([
    ["old ArduPilot's routine news", [heartbeat()], { version: 1 }, 1, "info"],
    ["old ArduPilot's grave news", [heartbeat()], { version: 1 }, 3, "error"],
    ["an alert in MAVLink 2", [heartbeat()], {}, 1, "error"],
    [
      "an alert after a text of today's scale",
      [heartbeat(), ...statusTexts(6, "x", 0, { version: 1 })],
      { version: 1 },
      1,
      "error",
    ],
    ["PX4's alert", [heartbeat({ autopilot: 12 })], { version: 1 }, 1, "error"],
    ["a gimbal's failure", [heartbeat()], { component: 154 }, 2, "error"],
    ["another vehicle's failure", [heartbeat()], { system: 2 }, 2, "warning"],
  ])("grades %s", (_, before, sender, severity, level) => {
    expect(
      decoding()
        .lines(0, ...before, ...statusTexts(severity, "text", 0, sender))
        .at(-1).level,
    ).toBe(level);
  });
});

describe("instruments", () => {
  it.each([
    [heartbeat({ custom_mode: 5, base_mode: 129 }), { mode: "LOITER", armed: true }],
    [heartbeat({ type: 1, custom_mode: 11 }), { mode: "RTL", armed: false }],
    [heartbeat({ autopilot: 12, custom_mode: 0x04040000 }), { mode: "MISSION", armed: false }],
    [heartbeat({ custom_mode: 999 }), { mode: "mode 999", armed: false }],
    [
      written("SYS_STATUS", { voltage_battery: 12_277, current_battery: -1, battery_remaining: -1 }),
      { voltage: 12.28, current: null, remaining: null },
    ],
    [
      written("GPS_RAW_INT", { fix_type: 6, satellites_visible: 255 }),
      { fix: "RTK FIXED", satellites: null },
    ],
  ])("reads case %#", (frame, values) => {
    expect(decoding().take(0, frame).at(-1).values).toEqual(values);
  });
});

it("a real flight's track is above sea level throughout, though its estimate starts as a height", (context) => {
  const extractor = new Extractor(new CatalogIndex([BRIDGE]));
  const altitudes = sampleFlight(context)
    .records.flatMap(({ frame, timeUs }) => extractor.take(bridged(timeUs / 1000 - START_MS, frame)))
    .flatMap(({ fix }) => fix?.altitude ?? []);
  expect(altitudes.length).toBeGreaterThan(2000);
  expect(Math.min(...altitudes)).toBeGreaterThan(570);
});

describe("like any other message", () => {
  const hud = (alt) => written("VFR_HUD", { alt, throttle: 40 });

  it("reaches PlotJuggler", () => {
    const { decoder, take } = decoding();
    const [datagram] = plotJugglerDatagrams(take(0, hud(12.5))[0], decoder.catalogs);
    expect(JSON.parse(datagram).VFR_HUD).toMatchObject({ alt: 12.5, throttle: 40 });
  });

  it("is exported by name, or as a table of its own", async () => {
    const folder = tempDir();
    const path = join(folder, "flight.mcap");
    await writeRecording(path, [definitions(BRIDGE), bridged(0, heartbeat(), hud(1)), bridged(1000, hud(2))]);
    const run = async (name, options) => {
      const recording = await openRecording(path);
      await exportRecording(recording, { format: "csv", output: join(folder, name), ...options }).finally(
        () => recording.close(),
      );
      return join(folder, name);
    };
    const [head, ...rows] = readFileSync(await run("hud.csv", { messages: ["VFR_HUD"] }), "utf8")
      .trim()
      .split("\r\n")
      .map((line) => line.split(","));
    expect(rows.map((row) => row[head.indexOf("VFR_HUD.alt (m)")])).toEqual(["1", "2"]);
    expect(readdirSync(await run("tables", { format: "parquet" }))).toEqual(
      expect.arrayContaining(["HEARTBEAT.parquet", "VFR_HUD.parquet", "vehicle_mode.parquet"]),
    );
    await expect(run("none.csv", { messages: ["ATTITUDE"] })).rejects.toThrow(
      /no message "ATTITUDE"; it has .*VFR_HUD/,
    );
  });
});
