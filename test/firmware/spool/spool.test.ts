import { describe, expect, it, vi } from "vitest";
import { FlashStorage } from "../../../hil/board/flash-storage.js";
import { PROFILES } from "../../../hil/ether/index.js";
import { randomInt, seededRandom } from "../../../hil/random.js";
import { SPOOL_FILE, SPOOL_PENDING_EXPRESSION } from "../../../shared/gdp/spool-format.js";
import { spoolBench, Telemetry, upTo } from "./telemetry.js";

function start(setup, options) {
  const bench = spoolBench(setup, options);
  return { bench, telemetry: new Telemetry(bench) };
}

function expectAllDelivered(bench, telemetry, limitMs) {
  bench.setOutage(false);
  expect(bench.drain(limitMs), "the backlog drains").toBe(true);
  expect(telemetry.deliveredPlaces()).toEqual(upTo(telemetry.accepted.length));
  expect(bench.atBoard.console).toEqual([]);
}

const pendingBytes = (bench) => bench.board.evaluate(SPOOL_PENDING_EXPRESSION);
const lossesOf = (bench, kind) => bench.atGround.losses.filter((report) => report.kind === kind);

describe("the flash spool", () => {
  it("leaves flash alone while the link keeps up, and again once it has caught up", () => {
    const { bench, telemetry } = start();
    const write = vi.spyOn(bench.storage, "write");
    telemetry.run(10_000);
    expect(write.mock.calls.length).toBe(0);
    bench.setOutage(true);
    telemetry.run(15_000);
    bench.setOutage(false);
    telemetry.run(15_000);
    expect(write.mock.calls.length).toBeGreaterThan(0);
    write.mockClear();
    telemetry.run(10_000);
    expect(write.mock.calls.length).toBe(0);
    expectAllDelivered(bench, telemetry);
  });

  it("field fault: the link is out for ten minutes at 1,000 B/s, and all backfills while commands stay prompt", () => {
    const storage = new FlashStorage({ totalBytes: 896 * 1024 });
    storage.write(".bootcde", "x".repeat(22 * 1024));
    const { bench, telemetry } = start({ storage });
    telemetry.run(2000, 32, () => 32);
    bench.setOutage(true);
    telemetry.run(600_000, 32, () => 32);
    expect(bench.link.status().backlogBytes).toBeGreaterThan(600_000);
    bench.setOutage(false);
    telemetry.run(3000, 32, () => 32);
    const stop = bench.streamCommands();
    telemetry.run(100_000, 32, () => 32);
    stop();
    expect(bench.link.status().backlogBytes, "the commands met a saturated downlink").toBeGreaterThan(8192);
    expectAllDelivered(bench, telemetry, 120_000);
    expect(telemetry.refusedAtMs).toEqual([]);
    const latenciesMs = bench.atBoard.wdp
      .map(({ payload, atMs }) => atMs - Number(payload))
      .sort((a, b) => a - b);
    expect(latenciesMs.length).toBeGreaterThanOrEqual(0.99 * 2500);
    expect(latenciesMs[Math.floor(latenciesMs.length * 0.99)]).toBeLessThanOrEqual(30);
    expect(storage.compactions).toBe(0);
  });

  it("loses no more than the last second to a power cut in an outage, and says that the stream ended", () => {
    const { bench, telemetry } = start();
    telemetry.run(2000);
    bench.setOutage(true);
    telemetry.run(20_400, 100);
    const beforeCut = telemetry.accepted.length;
    bench.rebootBoard();
    bench.setOutage(false);
    telemetry.run(2000);
    bench.drain();
    const places = telemetry.deliveredPlaces();
    const kept = places.filter((place) => place < beforeCut).length;
    expect(beforeCut - kept).toBeLessThanOrEqual(11);
    expect(places).toEqual(
      upTo(telemetry.accepted.length).filter((place) => place < kept || place >= beforeCut),
    );
    const { stream } = bench.atGround.ids[0];
    expect(bench.atGround.losses).toEqual([{ kind: "stream-ended", stream, nextIndex: kept }]);
  });

  it("drains boots that never met a ground, oldest first and each as a stream of its own", () => {
    const { bench, telemetry } = start();
    bench.setOutage(true);
    for (let boot = 0; boot < 3; boot++) {
      telemetry.run(1000);
      bench.run(5000);
      bench.rebootBoard();
    }
    telemetry.run(1000);
    expectAllDelivered(bench, telemetry);
    expect(new Set(bench.atGround.ids.map(({ stream }) => stream)).size).toBe(4);
  });

  it("keeps erased-looking bytes, and the smallest and largest messages", () => {
    const { bench } = start();
    const messages = [1, 1024, 239, 240, 1024, 1].flatMap((size) => ["\xff".repeat(size), "\0".repeat(size)]);
    bench.setOutage(true);
    for (const message of [...messages, ...messages]) expect(bench.link.sendGdp(message)).toBe(true);
    bench.run(6000);
    bench.rebootBoard();
    bench.setOutage(false);
    bench.drain();
    expect(bench.atGround.gdp).toEqual([...messages, ...messages]);
  });

  it("refuses a message of the wrong size while it spools, as the bare link does", () => {
    const { bench, telemetry } = start();
    bench.setOutage(true);
    telemetry.run(5000);
    for (const size of [0, 1025])
      expect(() => bench.link.sendGdp("x".repeat(size))).toThrow(/1 to 1024 bytes/);
    expectAllDelivered(bench, telemetry);
  });

  it("tells the app when it is full, and the ground how many messages were refused and when", () => {
    const onFull = vi.fn();
    const { bench, telemetry } = start({}, { sizeBytes: 16_384, onFull });
    telemetry.run(1000);
    bench.setOutage(true);
    telemetry.run(30_000);
    expectAllDelivered(bench, telemetry);
    expect(onFull).toHaveBeenCalledTimes(1);
    const { refusedAtMs, accepted } = telemetry;
    expect(lossesOf(bench, "refused")).toMatchObject([{ index: accepted.length, count: refusedAtMs.length }]);
    const [{ fromMs, toMs }] = lossesOf(bench, "refused");
    expect(Math.abs(fromMs - refusedAtMs[0]) + Math.abs(toMs - refusedAtMs.at(-1))).toBeLessThan(3);

    telemetry.run(5000);
    expectAllDelivered(bench, telemetry);
    expect(telemetry.refusedAtMs.length, "the link goes on from RAM").toBe(
      lossesOf(bench, "refused")[0].count,
    );
  });

  it("reports a gap where flash has gone bad, and delivers the rest", () => {
    class Decaying extends FlashStorage {
      pages = [];
      program(target, bytes) {
        super.program(target, bytes);
        if (bytes.length > 500) this.pages.push(target);
      }
    }
    const { bench, telemetry } = start({ storage: new Decaying() });
    bench.setOutage(true);
    telemetry.run(10_000);
    bench.run(2000);
    bench.storage.pages[4][100] ^= 4;
    bench.rebootBoard();
    bench.setOutage(false);
    bench.drain();
    expect(lossesOf(bench, "gap")).toHaveLength(1);
    const [{ fromIndex, toIndex }] = lossesOf(bench, "gap");
    const outsideGap = (place) => place < fromIndex || place >= toIndex;
    expect(telemetry.deliveredPlaces()).toEqual(upTo(telemetry.accepted.length).filter(outsideGap));
    expect(toIndex - fromIndex, "one block at most").toBeLessThanOrEqual(2108 / 51);
  });

  it("goes on from RAM when flash refuses a write", () => {
    const onFull = vi.fn();
    const { bench, telemetry } = start({}, { onFull });
    bench.storage.erase(SPOOL_FILE);
    bench.setOutage(true);
    telemetry.run(6000);
    expectAllDelivered(bench, telemetry);
    expect(onFull).toHaveBeenCalledTimes(1);
    expect(telemetry.refusedAtMs).toEqual([]);
  });

  it("tells a console how much is undelivered", () => {
    const { bench, telemetry } = start();
    expect(pendingBytes(bench)).toBe(0);
    bench.setOutage(true);
    telemetry.run(10_000);
    bench.run(2000);
    expect(pendingBytes(bench)).toBe(telemetry.accepted.length * 51);
    expectAllDelivered(bench, telemetry);
    expect(pendingBytes(bench)).toBe(0);
  });

  it("names the cause when there is no room for it", () => {
    for (const bench of [
      spoolBench({ storage: new FlashStorage({ totalBytes: 5000 }) }),
      spoolBench({}, { sizeBytes: 100 }),
    ]) {
      expect(bench.atBoard.console.join()).toMatch(/the spool needs 2108 bytes/);
    }
  });

  it.each(upTo(6))(
    "delivers everything once through outages, noise and restarts of either end (seed %i)",
    (seed) => {
      const random = seededRandom(seed);
      const setup = {
        seed,
        radio: PROFILES["erase-5"],
        options: { backlogBytes: [512, 2048, 8192][seed % 3] },
      };
      const { bench, telemetry } = start(setup, { spillAfterMs: 1000 });
      const length = () => (random() < 0.1 ? randomInt(random, 200, 1024) : randomInt(random, 4, 60));
      for (let turn = 0; turn < 25; turn++) {
        bench.setOutage(random() < 0.5);
        telemetry.run(randomInt(random, 100, 3000), 100, length);
        if (random() < 0.2) bench.restartGround();
        if (random() < 0.25) {
          // Long enough for all that was accepted to be in flash.
          bench.setOutage(true);
          bench.run(4000);
          bench.rebootBoard();
        }
      }
      expectAllDelivered(bench, telemetry, 120_000);
      expect([...lossesOf(bench, "gap"), ...telemetry.refusedAtMs]).toEqual([]);
    },
  );
});

describe("the spool's use of Storage", () => {
  const PROGRAM = "the program".repeat(1000);

  function wornSpool(options) {
    const storage = new FlashStorage({ totalBytes: 48 * 1024 });
    storage.write(".bootcde", PROGRAM);
    const started = start({ storage }, options);
    started.bench.setOutage(true);
    started.telemetry.run(15_000);
    started.bench.run(2000);
    return started;
  }

  it("compacts only after a boot, only when empty, and leaves the program and room for other files", () => {
    const { bench, telemetry } = wornSpool();
    bench.rebootBoard();
    expectAllDelivered(bench, telemetry);
    bench.run(5000);
    expect(bench.storage.compactions).toBe(0);
    for (let boot = 0; boot < 3; boot++) {
      bench.rebootBoard();
      bench.run(1000);
      expect(bench.storage.compactions).toBe(1);
    }
    bench.setOutage(true);
    telemetry.run(28_000);
    expectAllDelivered(bench, telemetry);
    expect(telemetry.refusedAtMs, "all of the room is back").toEqual([]);
    expect(bench.storage.read(".bootcde")).toBe(PROGRAM);
    expect(bench.storage.getFree()).toBeGreaterThan(4000);
  });

  it("compacts when the app allows it, and not even at a boot otherwise", () => {
    let landed = false;
    const { bench, telemetry } = wornSpool({ mayCompact: () => landed });
    expectAllDelivered(bench, telemetry);
    bench.rebootBoard();
    telemetry.run(2000);
    expect(bench.storage.compactions).toBe(0);
    landed = true;
    telemetry.run(2000);
    expect(bench.storage.compactions).toBe(1);
    bench.setOutage(true);
    telemetry.run(20_000);
    bench.run(2000);
    bench.rebootBoard();
    expectAllDelivered(bench, telemetry);
    expect(telemetry.refusedAtMs).toEqual([]);
  });
});
