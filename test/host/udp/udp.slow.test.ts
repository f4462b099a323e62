import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { common, MavLinkPacketParser, MavLinkPacketSplitter, MavLinkProtocolV2, minimal } from "node-mavlink";
import { describe, expect, it, onTestFinished } from "vitest";
import { PROFILES } from "../../../hil/ether/index.js";
import { exportRecording } from "../../../host/export/export.js";
import { readTlog, type TlogRecord } from "../../../host/mavlink/tlog.js";
import { openRecording } from "../../../host/record/reader.js";
import { parseUdpAddress } from "../../../host/udp/peer.js";
import { goesAhead, MavlinkId, mavlinkIdOf } from "../../../shared/messages/mavlink.js";
import { runCli, tempDir, until } from "../../support/cli.js";
import { sampleFlight } from "../../support/sample-flight.js";
import { exampleFlight, flightValues, START_MS, writeRecording } from "../../support/synthetic-flight.js";
import { bundleApp } from "../../support/typed-flight.js";
import { startRig } from "../console/rig.js";

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex");

/** A real radio's RADIO_STATUS, as in the sample flight, knows the noise. */
const isOurStatus = (frame) => mavlinkIdOf(frame) === MavlinkId.RadioStatus && frame.at(-3) === 255;

async function listen() {
  const socket = createSocket({ type: "udp4", recvBufferSize: 1 << 20 });
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, "127.0.0.1"), "listening");
  const listener = {
    socket,
    address: { host: "127.0.0.1", port: socket.address().port },
    datagrams: [],
    radioStatuses: [],
    senderPort: 0,
  };
  socket.on("message", (datagram, sender) => {
    (isOurStatus(datagram) ? listener.radioStatuses : listener.datagrams).push(datagram);
    listener.senderPort = sender.port;
  });
  return listener;
}

/** What node-mavlink makes of some frames. It leaves out those that fail its dialect's checksums. */
function mavlinkReader() {
  const splitter = new MavLinkPacketSplitter();
  const packets: string[] = [];
  splitter.pipe(new MavLinkPacketParser()).on("data", (packet) => packets.push(hex(packet.buffer)));
  return { packets, write: (frame: Uint8Array) => splitter.write(frame) };
}

/** The bridge example on a lossy radio, with a flight controller that plays `records` at their times. */
async function bridgeFlight(records: TlogRecord[]) {
  const { code } = await bundleApp(`
    import { startBridge } from "./mavlink/bridge.js";
    startBridge((globalThis as any).controller);`);
  const groundControl = await listen();
  const second = await listen();
  const reader = mavlinkReader();
  groundControl.socket.on(
    "message",
    (frame) => isOurStatus(frame) || goesAhead(frame) || reader.write(frame),
  );
  const written: string[] = [];
  const radioStatuses: string[] = [];
  let elapsedUs = () => -1;
  let next = 0;
  let unread = "";
  const controller = {
    write: (bytes: string) =>
      (isOurStatus(Buffer.from(bytes, "latin1")) ? radioStatuses : written).push(
        hex(Buffer.from(bytes, "latin1")),
      ),
    read() {
      for (; next < records.length && records[next].timeUs - records[0].timeUs <= elapsedUs(); next++) {
        unread += Buffer.from(records[next].frame).toString("latin1");
      }
      // What 57,600 baud carries between two polls.
      const bytes = unread.slice(0, 288);
      unread = unread.slice(288);
      return bytes;
    },
  };
  const radio = { ...PROFILES.clean, packetDrop: 0.05, packetDuplicate: 0.01, bitErrorRate: 2e-5 };
  const rig = await startRig({
    code,
    radio,
    globals: { controller },
    options: { console: false, mavlink: [groundControl.address, second.address] },
  });
  const startMs = rig.nowMs();
  elapsedUs = () => (rig.nowMs() - startMs) * 1000;
  await rig.run((records.at(-1).timeUs - records[0].timeUs) / 1000 + 10_000);
  return { rig, groundControl, second, written, radioStatuses, packets: reader.packets };
}

/** A frame that a pilot watches may give its place to a newer one, which keeps its number, sender and id. */
function placeOf(frame: Uint8Array): string {
  if (![0, 1, 24, 30, 33, 74].includes(mavlinkIdOf(frame)) || frame[0] !== 0xfe) return hex(frame);
  return hex(frame.subarray(0, 6));
}

async function expectSameFrames(records: TlogRecord[], { rig, groundControl, packets }) {
  const frames = records.map((record) => hex(record.frame));
  await until(() => groundControl.datagrams.length >= frames.length, 5000).catch(() => {});
  expect(groundControl.datagrams.length).toBe(frames.length);
  const [heard, sent] = [groundControl.datagrams, records.map(({ frame }) => frame)];
  const bulk = (all) => all.filter((frame) => !goesAhead(frame)).map(placeOf);
  expect(bulk(heard)).toEqual(bulk(sent));
  // A command whose copy is lost comes in its place, and a later one's copy may have passed it by then.
  const commands = (all) => all.filter(goesAhead).map(hex).sort();
  expect(commands(heard)).toEqual(commands(sent));
  const bulkBefore = (all, command) => bulk(all.slice(0, all.map(hex).indexOf(command))).length;
  for (const command of commands(sent))
    expect(bulkBefore(heard, command)).toBeLessThanOrEqual(bulkBefore(sent, command));
  const direct = mavlinkReader();
  for (const { frame } of records) if (!goesAhead(frame)) direct.write(frame);
  await until(() => direct.packets.length > frames.length * 0.9 && packets.length === direct.packets.length);
  const placesOf = (all) => all.map((packet) => placeOf(Buffer.from(packet, "hex")));
  expect(placesOf(packets)).toEqual(placesOf(direct.packets));
  expect(rig.ether.counters("down").packets.dropped).toBeGreaterThan(0);

  await rig.close();
  const recording = await openRecording(rig.station.recordingPath);
  const output = join(tempDir(), "flight.tlog");
  await exportRecording(recording, { format: "tlog", output }).finally(() => recording.close());
  const exported = readTlog(readFileSync(output)).records;
  expect(exported.map((record) => hex(record.frame))).toEqual(frames);
  const spanUs = (log: TlogRecord[]) => log.at(-1).timeUs - log[0].timeUs;
  expect(Math.abs(spanUs(exported) - spanUs(records))).toBeLessThan(1e6);
}

function attitudes(count: number): TlogRecord[] {
  return Array.from({ length: count }, (_, index) => {
    const attitude = Object.assign(new common.Attitude(), { timeBootMs: index, roll: index / 100 });
    return { timeUs: index * 20_000, frame: new MavLinkProtocolV2().serialize(attitude, index % 256) };
  });
}

describe("MAVLink over UDP", () => {
  it("brings the sample flight through the bridge and a lossy link to node-mavlink and a .tlog", async (context) => {
    const { records } = sampleFlight(context);
    await expectSameFrames(records, await bridgeFlight(records));
  }, 400_000);

  it("does the same for MAVLink 2", async () => {
    const records = attitudes(500);
    await expectSameFrames(records, await bridgeFlight(records));
  });

  it("serves two programs, and joins the frames that each of them cuts across datagrams", async () => {
    const records = attitudes(5);
    const { rig, groundControl, second, written } = await bridgeFlight(records);
    await until(() => groundControl.datagrams.length === 5 && second.datagrams.length === 5);
    expect(second.datagrams).toEqual(records.map(({ frame }) => frame));
    const frames = attitudes(2).map(({ frame }) => frame);
    for (const part of [[0, 7], [7]]) {
      for (const [index, { socket, senderPort }] of [groundControl, second].entries())
        socket.send(frames[index].subarray(...part), senderPort, "127.0.0.1");
    }
    await until(() => rig.entriesOf("raw").filter(({ direction }) => direction === "up").length === 2);
    await rig.run(3000);
    expect(written.join("")).toMatch(
      new RegExp(`^(${hex(frames[0])}${hex(frames[1])}|${hex(frames[1])}${hex(frames[0])})$`),
    );
  });

  it("gives both ends a RADIO_STATUS that node-mavlink reads", async () => {
    const { groundControl, radioStatuses } = await bridgeFlight(attitudes(5));
    await until(() => groundControl.radioStatuses.length > 5);
    const read = [];
    const splitter = new MavLinkPacketSplitter();
    splitter
      .pipe(new MavLinkPacketParser())
      .on("data", ({ protocol, payload }) => read.push(protocol.data(payload, common.RadioStatus)));
    for (const frame of [Buffer.from(radioStatuses.at(-1), "hex"), groundControl.radioStatuses.at(-1)])
      splitter.write(frame);
    await until(() => read.length === 2);
    expect(read).toMatchObject(Array(2).fill({ txbuf: 100, rssi: 255, remrssi: 255 }));
  });

  it("takes frames up from its peer alone, and logs those that cannot go", async () => {
    const { rig, groundControl, written } = await bridgeFlight(attitudes(5));
    const heartbeat = (sequence: number) =>
      new MavLinkProtocolV2().serialize(new minimal.Heartbeat(), sequence);
    await until(() => groundControl.senderPort);
    (await listen()).socket.send(heartbeat(1), groundControl.senderPort, "127.0.0.1");
    groundControl.socket.send(heartbeat(2), groundControl.senderPort, "127.0.0.1");
    groundControl.socket.send("no frame", groundControl.senderPort, "127.0.0.1");
    await until(() => rig.entriesOf("event").some((event) => event.code === "mavlink-dropped"));
    await rig.run(3000);
    expect(written).toEqual([hex(heartbeat(2))]);
  });
});

describe("JSON over UDP", () => {
  it("gives PlotJuggler each live sample as numbers, stamped in seconds", async () => {
    const { address, datagrams } = await listen();
    const rig = await startRig({ options: { console: false, plotjuggler: address } });
    const expected = rig.entriesOf("telemetry").filter((entry) => entry.name === "flight");
    const objects = () => datagrams.map((datagram) => JSON.parse(datagram.toString()));
    await until(() => objects().filter((each) => each.flight).length === expected.length);
    const { sampleMs, values } = expected[0];
    expect(objects()).toContainEqual({ timestamp: sampleMs / 1000, flight: { ...values, mode: 0 } });
    expect(objects().findLast((each) => each._link)._link.up).toBe(1);
  });

  it("plays a recording to its end without a console", async () => {
    const { address, datagrams } = await listen();
    const path = await writeRecording(join(tempDir(), "flight.mcap"), exampleFlight(5));
    const { code } = await runCli([
      "replay",
      path,
      "--no-console",
      "--speed",
      "20",
      "--plotjuggler",
      String(address.port),
    ]);
    expect(code).toBe(0);
    const flights = () =>
      datagrams.map((datagram) => JSON.parse(datagram.toString())).filter((each) => each.flight);
    await until(() => flights().length === 51);
    expect(flights().at(-1)).toEqual({
      timestamp: START_MS / 1000 + 5,
      flight: { ...flightValues(5000), mode: 1 },
    });
  });
});

describe("a UDP address", () => {
  it("is on this machine unless it names a host", () => {
    expect(parseUdpAddress("9870")).toEqual({ host: "127.0.0.1", port: 9870 });
    expect(parseUdpAddress("tablet.local:14550")).toEqual({ host: "tablet.local", port: 14550 });
    expect(parseUdpAddress("[::1]:14550")).toEqual({ host: "::1", port: 14550 });
    for (const text of ["", "0", "70000", "tablet", ":9870"])
      expect(() => parseUdpAddress(text)).toThrow(/HOST:PORT/);
  });
});
