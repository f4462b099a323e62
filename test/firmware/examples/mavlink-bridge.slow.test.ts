import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { createFramer, takeAsTheyAre } from "../../../firmware/examples/mavlink/framer.js";
import { findInterpreter, startInterpreter } from "../../../hil/board/interpreter.js";
import { PROFILES } from "../../../hil/ether/index.js";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { carriesMavlink, mavlinkFrames } from "../../../host/mavlink/frames.js";
import { MavlinkId, mavlinkIdOf } from "../../../shared/messages/mavlink.js";
import { until } from "../../support/cli.js";
import { binary, frameOf, listenAsController } from "../../support/mavlink.js";
import { sampleFlight } from "../../support/sample-flight.js";
import { bundleApp, examplePath, TypedFlight } from "../../support/typed-flight.js";

const version1 = (payload, id = 0) => frameOf({ form: 1, id, payload });
const version2 = (payload, signed = false) => frameOf({ form: signed ? "signed" : 2, payload });

describe("the framer", () => {
  function feed(chunks) {
    const seen = { frames: "", count: 0, junkBytes: 0 };
    const push = createFramer(
      takeAsTheyAre((frames, count) => {
        seen.frames += frames;
        seen.count += count;
      }),
      (bytes) => {
        seen.junkBytes += bytes;
      },
    );
    for (const chunk of chunks) push(chunk.cutShort ?? chunk, "cutShort" in Object(chunk));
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
      { seed: 1 },
    );
  });

  test("counts junk, and is not misled by a start byte in it", () => {
    const frames = binary(version1([1, 2, 3])) + binary(version2([4]));
    const junk = "boot\xfe\x02...\xfd\x01\xff";
    expect(feed([junk + frames])).toEqual({ frames, count: 2, junkBytes: junk.length });
  });

  test("never joins the start of a frame to what comes after lost bytes", () => {
    const frame = binary(version1([1, 2, 3]));
    const chunks = [{ cutShort: frame + frame.slice(0, 4) }, frame.slice(7) + frame + frame];
    expect(feed(chunks)).toEqual({ frames: frame.repeat(3), count: 3, junkBytes: 8 });
  });
});

test("on real Espruino, the framer finds frames of every form, and the commands among them", async (context) => {
  context.skip(!findInterpreter(), "espruino-linux is not installed");
  const commands = [
    version1([75, 76], MavlinkId.CommandLong),
    frameOf({ form: 2, id: MavlinkId.CommandAck, payload: [1] }),
    version1([], MavlinkId.CommandInt),
  ];
  const frames = [
    commands[0],
    version1(Array(40).fill(MavlinkId.CommandAck)),
    version2([0, 0xfd]),
    version2([1], true),
    commands[1],
    version2([]),
    version1([]),
    commands[2],
  ];
  const { image } = await bundleApp(`
    import { controllerOn } from "./mavlink/controller.js";
    import { createFramer, takeAsTheyAre } from "./mavlink/framer.js";
    const controller = controllerOn(LoopbackB);
    const push = createFramer(takeAsTheyAre((frames, count, ahead) => print(count, btoa(frames), btoa(ahead))), print);
    const bytes = atob("${Buffer.concat(frames).toString("base64")}");
    LoopbackA.write(bytes);
    LoopbackA.write(bytes);
    setTimeout(() => push(controller.read()), 300);`);
  const lines = [];
  const board = await startInterpreter({ code: image, onRadio() {}, onConsole: (line) => lines.push(line) });
  await until(() => lines.length > 0).finally(() => board.stop());
  const twice = (list) => Buffer.concat([...list, ...list]).toString("base64");
  expect(lines).toEqual([`16 ${twice(frames)} ${twice(commands)}`]);
});

describe.each([
  ["that packs", {}],
  ["without kernels", { kernels: false }],
])("the bridge %s", (_, settings) => {
  let code: string;
  beforeAll(async () => {
    ({ code } = await bundleFirmware({ entry: examplePath("mavlink-bridge.ts"), settings }));
  });
  const random = seededRandom(1, "payloads");
  const noise = (length) => [...randomBytes(random, length)];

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
      inject(flight, version2(noise(150)));
      flight.run(100);
    }
    flight.run(3000);
    const { forwarded, dropped } = flight.ground.samples("bridge").at(-1).values;
    const marked = flight.ground.samples("gap").reduce((sum, { values }) => sum + values.dropped, 0);
    expect(dropped).toBeGreaterThan(50);
    expect([forwarded, forwarded + dropped, marked]).toEqual([arrived(flight).length, 200, dropped]);
  });

  test("loses nothing of a burst that waited while the board was busy", () => {
    const flight = new TypedFlight(code).connect();
    const frames = Array.from({ length: 60 }, (_, index) => version2(noise(24 + index), index % 2 === 1));
    inject(flight, Buffer.concat(frames));
    flight.run(4000);
    expect(arrived(flight)).toEqual(frames.map(binary));
    expect(flight.ground.samples("bridge").at(-1).values).toEqual({
      forwarded: 60,
      dropped: 0,
      junkBytes: 0,
      overruns: 0,
    });
  });

  test.each([0, 100])(
    "gives a ground that restarts after an outage of %i polls all that the backlog took",
    (outagePolls) => {
      const flight = new TypedFlight(code).connect();
      const sent = [];
      const fly = (polls) => {
        for (let poll = 0; poll < polls; poll++) {
          const frame = frameOf({
            id: poll % 5,
            sequence: sent.length,
            payload: [sent.length, ...Array(60).fill(1), ...noise(120)],
          });
          sent.push(binary(frame));
          inject(flight, frame);
          flight.run(100);
        }
      };
      fly(20);
      flight.configure("both", { outage: true });
      fly(outagePolls);
      const before = arrived(flight);
      flight.restartGround({ definitions: [flight.ground.messenger.catalog.text] });
      flight.configure("both", { outage: false });
      fly(40);
      flight.run(5000);
      const got = new Set([...before, ...arrived(flight)]);
      const { dropped } = flight.ground.samples("bridge").at(-1).values;
      expect([...got]).toEqual(sent.filter((frame) => got.has(frame)));
      expect([got.size + dropped, dropped > 0]).toEqual([sent.length, outagePolls > 0]);
      expect(flight.ground.raw()).toEqual([]);
    },
  );

  test("slows a controller that obeys txbuf as ArduPilot does, so that 1,000 parameters pass slow air", () => {
    const flight = new TypedFlight(code, { radio: PROFILES["slow-air"] }).connect();
    const controller = { txbuf: 100, least: 100, slowdownMs: 0, nextStreamMs: 0 };
    const run = listenAsController(flight, (frame) => {
      const txbuf = frame[12];
      controller.txbuf = txbuf;
      controller.least = Math.min(controller.least, txbuf);
      const stepMs =
        txbuf < 20
          ? 60
          : txbuf < 50
            ? 20
            : txbuf > 95 && controller.slowdownMs > 200
              ? -40
              : txbuf > 90
                ? -20
                : 0;
      controller.slowdownMs = Math.min(2000, Math.max(0, controller.slowdownMs + stepMs));
    });
    const sent = [];
    const send = (id, length) => {
      sent.push(frameOf({ id, sequence: sent.length, payload: noise(length) }));
      inject(flight, sent.at(-1));
    };
    // Parameters take 30% of the UART, beside streams of 1,600 B/s: twice what the air carries.
    for (let parameters = 0; parameters < 1000; run(20)) {
      if (controller.txbuf > 33 && ++parameters) send(22, 25);
      if (flight.nowMs < controller.nextStreamMs) continue;
      controller.nextStreamMs = flight.nowMs + 100 + controller.slowdownMs;
      for (const id of [24, 27, 30, 33]) send(id, 28);
    }
    run(15_000);
    expect(controller.least).toBeLessThan(50);
    expect(flight.ground.samples("bridge").at(-1).values).toMatchObject({
      forwarded: sent.length,
      dropped: 0,
    });
    expect(arrived(flight)).toEqual(sent.map(binary));
    expect(controller.txbuf).toBe(100);
  });

  test("tells the controller that the far radio is not heard while the link is down", () => {
    const flight = new TypedFlight(code).connect();
    const farSignals = [];
    const run = listenAsController(flight, (frame) => farSignals.push(frame[11]));
    run(1500);
    flight.configure("both", { outage: true });
    run(8000);
    expect([...new Set(farSignals)]).toEqual([255, 0]);
  });

  test("passes a return to launch ahead of a flood of corrections, and drops the stale ones", () => {
    const flight = new TypedFlight(code, { radio: PROFILES["slow-air"] }).connect();
    const written = [];
    const run = listenAsController(flight, (frame) =>
      written.push({ frame, id: mavlinkIdOf(frame), atMs: flight.nowMs }),
    );
    const sendUp = (id, payload) =>
      expect(flight.ground.messenger.sendMavlink(frameOf({ id, payload }), flight.nowMs)).toBe(true);
    const startMs = flight.nowMs;
    let commandMs = 0;
    for (let tick = 0; tick < 120; tick++, run(50)) {
      // A burst of 14 KB, then twice what the air carries.
      for (let count = tick ? 1 : 72; count--; ) sendUp(MavlinkId.GpsRtcmData, [0, 180, tick, ...noise(179)]);
      if (tick === 0 || tick === 100) sendUp(MavlinkId.CommandLong, noise(33));
      if (tick === 100) commandMs = flight.nowMs;
    }
    for (let tick = 0; tick < 240; tick++) run(50);
    const commands = written.filter(({ id }) => id === MavlinkId.CommandLong);
    expect(commands).toHaveLength(2);
    expect(Math.max(commands[0].atMs - startMs, commands[1].atMs - commandMs)).toBeLessThan(1000);
    const corrections = written.filter(({ id }) => id === MavlinkId.GpsRtcmData);
    expect(corrections.length).toBeGreaterThan(25);
    expect(Math.max(...corrections.map(({ frame, atMs }) => atMs - startMs - frame[12] * 50))).toBeLessThan(
      2200,
    );
    expect(flight.ground.problems.join()).toMatch(/\d+ stale corrections/);
  });

  test("sends a copy of an acknowledgement ahead of a deep backlog, unless it is signed", () => {
    const flight = new TypedFlight(code, { radio: PROFILES["slow-air"] }).connect();
    const [plain, signed] = [2, "signed"].map((form) =>
      frameOf({ form, id: MavlinkId.CommandAck, payload: [20] }),
    );
    inject(flight, Buffer.concat([...Array.from({ length: 25 }, () => version2(noise(200))), signed, plain]));
    flight.run(1500);
    expect(flight.ground.samples("mavlinkAhead").map(({ values }) => binary(values.copies))).toEqual([
      binary(plain),
    ]);
    expect(arrived(flight).length).toBeLessThan(25);
    flight.run(8000);
    expect(arrived(flight).slice(25)).toEqual([signed, plain].map(binary));
  });

  test("takes frames up to the flight controller, sticks by WDP and the rest by GDP", () => {
    const flight = new TypedFlight(code).connect();
    const written = [];
    const run = listenAsController(
      flight,
      (frame) => mavlinkIdOf(frame) === MavlinkId.RadioStatus || written.push(binary(frame)),
    );
    const { messenger, endpoint } = flight.ground;
    const frames = [version2(Array(255).fill(3), true), version1([1, 2, 3], 23)];
    const sticks = version1(Array(11).fill(0), 69);
    expect(messenger.sendMavlink(Buffer.concat(frames), flight.nowMs)).toBe(true);
    flight.run(2000);
    expect(endpoint.status(flight.nowMs).counters.wdpSent).toBe(0);
    expect(messenger.sendMavlink(sticks, flight.nowMs)).toBe(true);
    expect(messenger.sendMavlink(Buffer.from("not MAVLink"), flight.nowMs)).toBe(false);
    run(1000);
    expect(endpoint.status(flight.nowMs).counters.wdpSent).toBe(1);
    expect(written).toEqual([...frames, sticks].map(binary));
    expect([flight.ground.outcomes, flight.ground.problems]).toEqual([[], []]);
  });
});
