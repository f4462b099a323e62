import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { createFramer } from "../../../firmware/examples/mavlink/framer.js";
import { findInterpreter, startInterpreter } from "../../../hil/board/interpreter.js";
import { PROFILES } from "../../../hil/ether/index.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { carriesMavlink, mavlinkFrames } from "../../../host/messages/mavlink.js";
import { until } from "../../support/cli.js";
import { sampleFlight } from "../../support/sample-flight.js";
import { bundleApp, examplePath, TypedFlight } from "../../support/typed-flight.js";

const binary = (bytes) => Buffer.from(bytes).toString("latin1");
const version1 = (payload, id = 0) =>
  Uint8Array.of(0xfe, payload.length, 7, 1, 1, id, ...payload, 0xaa, 0xbb);
const version2 = (payload, signed = false) =>
  Uint8Array.of(
    0xfd,
    payload.length,
    +signed,
    0,
    7,
    1,
    1,
    30,
    0,
    0,
    ...payload,
    0xaa,
    0xbb,
    ...Array(signed ? 13 : 0).fill(0xfe),
  );

describe("the framer", () => {
  function feed(chunks) {
    const seen = { frames: "", count: 0, junkBytes: 0 };
    const push = createFramer({
      onFrames(frames, count) {
        seen.frames += frames;
        seen.count += count;
      },
      onJunk(bytes) {
        seen.junkBytes += bytes;
      },
    });
    chunks.forEach((chunk) => void push(chunk));
    return seen;
  }

  test("finds MAVLink 1, 2 and signed frames however the bytes are cut", () => {
    const frame = fc
      .tuple(fc.uint8Array({ maxLength: 255, size: "max" }), fc.nat(2))
      .map(([payload, form]) => binary(form ? version2(payload, form === 2) : version1(payload)));
    fc.assert(
      fc.property(fc.array(frame), fc.integer({ min: 1, max: 512 }), (frames, chunkBytes) => {
        const chunks = frames.join("").match(new RegExp(`.{1,${chunkBytes}}`, "gs")) ?? [];
        expect(feed(chunks)).toEqual({ frames: frames.join(""), count: frames.length, junkBytes: 0 });
      }),
    );
  });

  test("counts junk, and is not misled by a start byte in it", () => {
    const frames = binary(version1([1, 2, 3])) + binary(version2([4]));
    const junk = "boot\xfe\x02...\xfd\x01\xff";
    expect(feed([junk + frames])).toEqual({ frames, count: 2, junkBytes: junk.length });
  });
});

test("on real Espruino, the framer finds frames of every form", async (context) => {
  context.skip(!findInterpreter(), "espruino-linux is not installed");
  const frames = [
    version1(Array(40).fill(0)),
    version2([0, 0xfd]),
    version2([1], true),
    version2([]),
    version1([]),
  ];
  const { image } = await bundleApp(`
    import { controllerOn } from "./mavlink/controller.js";
    import { createFramer } from "./mavlink/framer.js";
    const controller = controllerOn(LoopbackB);
    const push = createFramer({ onFrames: (frames, count) => print(count + " " + btoa(frames)), onJunk: print });
    const bytes = atob("${Buffer.concat(frames).toString("base64")}");
    LoopbackA.write(bytes);
    LoopbackA.write(bytes);
    setTimeout(() => push(controller.read()), 300);`);
  const lines = [];
  const board = await startInterpreter({ code: image, onRadio() {}, onConsole: (line) => lines.push(line) });
  await until(() => lines.length > 0).finally(() => board.stop());
  expect(lines).toEqual([`10 ${Buffer.concat([...frames, ...frames]).toString("base64")}`]);
});

describe("the bridge", () => {
  let code: string;
  beforeAll(async () => {
    ({ code } = await bundleFirmware({ entry: examplePath("mavlink-bridge.ts") }));
  });

  const inject = (flight, frame) =>
    flight.board.evaluate(`Serial2.inject(atob("${Buffer.from(frame).toString("base64")}"))`);
  const arrived = (flight) =>
    flight.ground
      .samples("mavlink")
      .flatMap(({ message, values }) => mavlinkFrames(message, values).map(binary));

  test("carries a minute of the sample flight over a lossy radio, frame by frame", (context) => {
    const { records } = sampleFlight(context);
    const startUs = records[0].timeUs;
    const part = records.filter(({ timeUs }) => timeUs - startUs < 60e6);
    const flight = new TypedFlight(code, { radio: PROFILES["erase-5"] }).connect();
    const startMs = flight.nowMs;
    let lineFreeMs = 0;
    for (const { timeUs, frame } of part) {
      lineFreeMs = Math.max(lineFreeMs, startMs + (timeUs - startUs) / 1000) + frame.length / 5.76;
      flight.run(lineFreeMs - flight.nowMs);
      inject(flight, frame);
    }
    flight.run(5000);
    expect(carriesMavlink(flight.ground.messenger.catalog)).toBe(true);
    expect(arrived(flight)).toEqual(part.map(({ frame }) => binary(frame)));
  });

  test("counts the frames that a full backlog refuses, and marks the place", () => {
    const flight = new TypedFlight(code).connect();
    flight.configure("both", { outage: true });
    for (let sent = 0; sent < 200; sent++) {
      if (sent === 120) flight.configure("both", { outage: false });
      inject(flight, version2(Array(150).fill(sent)));
      flight.run(100);
    }
    flight.run(3000);
    const { forwarded, dropped } = flight.ground.samples("bridge").at(-1).values;
    const marked = flight.ground.samples("gap").reduce((sum, { values }) => sum + values.dropped, 0);
    expect(dropped).toBeGreaterThan(50);
    expect([forwarded, forwarded + dropped, marked]).toEqual([arrived(flight).length, 200, dropped]);
  });

  test("counts an overrun of its buffer, and finds the frames again", () => {
    const flight = new TypedFlight(code).connect();
    const frame = version1(Array(24).fill(1));
    inject(flight, Buffer.concat(Array(25).fill(frame)));
    flight.run(200);
    inject(flight, frame);
    flight.run(2000);
    expect(arrived(flight)).toEqual(Array(23).fill(binary(frame)));
    expect(flight.ground.samples("bridge").at(-1).values.overruns).toBe(1);
  });

  test("takes frames up to the flight controller, sticks by WDP and the rest by GDP", () => {
    const flight = new TypedFlight(code).connect();
    flight.board.evaluate("Serial2.write = note");
    const { messenger, endpoint } = flight.ground;
    const frames = [version2(Array(255).fill(3), true), version1([1, 2, 3])];
    const sticks = version1(Array(11).fill(0), 69);
    expect(messenger.sendMavlink(Buffer.concat(frames), flight.nowMs)).toBe(true);
    flight.run(2000);
    expect(endpoint.status(flight.nowMs).counters.wdpSent).toBe(0);
    expect(messenger.sendMavlink(sticks, flight.nowMs)).toBe(true);
    expect(messenger.sendMavlink(Buffer.from("not MAVLink"), flight.nowMs)).toBe(false);
    flight.run(1000);
    expect(endpoint.status(flight.nowMs).counters.wdpSent).toBe(1);
    expect(flight.notes.map((note) => note.value).join("")).toBe([...frames, sticks].map(binary).join(""));
    expect([flight.ground.outcomes, flight.ground.problems]).toEqual([[], []]);
  });
});
