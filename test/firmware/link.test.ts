import { describe, expect, it, vi } from "vitest";
import { fromBinary, toBinary } from "../../hil/board/board.js";
import { FlashStorage } from "../../hil/board/flash-storage.js";
import { PROFILES } from "../../hil/ether/index.js";
import { DELIMITER, Wire } from "../../shared/link/wire.js";
import { KEY, numbered } from "../support/link.js";
import { Bench, bundleLink } from "./bench.js";

const keyed = ({ authenticate }) => ({ auth: authenticate(toBinary(KEY)) });

function connect(setup) {
  const bench = new Bench(setup);
  expect(
    bench.runUntil(() => bench.link.status().state === "up", 10_000),
    "the link comes up",
  ).toBe(true);
  bench.run(500);
  return bench;
}

/** Both protocols must pass both ways. */
function expectTraffic(bench, payload = "hello") {
  const { atBoard, atGround, ground, link } = bench;
  for (const list of [atBoard.gdp, atBoard.wdp, atGround.gdp, atGround.wdp]) list.length = 0;
  link.sendGdp(payload);
  link.sendWdp(1, payload);
  ground.sendGdp(fromBinary(payload), bench.nowMs);
  ground.sendWdp(1, fromBinary(payload), bench.nowMs);
  bench.run(2000);
  const commands = atBoard.wdp.map((command) => command.payload);
  expect([atBoard.gdp, commands, atGround.gdp, atGround.wdp]).toEqual(Array(4).fill([payload]));
}

function failsafeBench(options = {}, setup = {}) {
  const changes = [];
  const onFailsafe = (active) =>
    changes.push({ active, atMs: bench.nowMs, commands: bench.atBoard.wdp.length });
  const bench = new Bench({ ...setup, link: () => ({ onFailsafe, ...options }) });
  return { bench, changes };
}

describe("the failsafe", () => {
  it("acts while the handler of every command throws, and ends once it does not", () => {
    let isBroken = false;
    const { bench, changes } = failsafeBench({ onWdp: () => isBroken && expect.fail("the app's bug") });
    bench.streamCommands();
    for (const broken of [false, true, false]) {
      isBroken = broken;
      bench.run(2000);
      expect(changes.at(-1)?.active ?? false).toBe(broken);
    }
  });

  it("acts when no command ever comes", () => {
    const { bench, changes } = failsafeBench();
    bench.run(3000);
    expect(changes).toMatchObject([{ active: true }]);
    expect(changes[0].atMs).toBeGreaterThanOrEqual(500);
    expect(changes[0].atMs).toBeLessThan(520);
  });

  it.each([500, 200])("acts %i ms after the last command, and ends just before the next", (failsafeMs) => {
    const { bench, changes } = failsafeBench({ failsafeMs });
    bench.streamCommands();
    bench.run(1000);
    changes.length = 0;
    bench.run(2000);
    expect(changes).toEqual([]);
    bench.setOutage(true);
    bench.run(3000);
    const last = { atMs: bench.atBoard.wdp.at(-1).atMs, commands: bench.atBoard.wdp.length };
    bench.setOutage(false);
    bench.run(3000);
    expect(changes).toMatchObject([true, false].map((active) => ({ active, commands: last.commands })));
    expect(changes[0].atMs - last.atMs).toBeGreaterThanOrEqual(failsafeMs - 1);
    expect(changes[0].atMs - last.atMs).toBeLessThan(failsafeMs + 20);
  });
});

describe("real boards", () => {
  it("with input in bursts every 100 ms, takes the newest stick of each, and has no false failsafe", () => {
    const { bench, changes } = failsafeBench({}, { bursts: { ms: 100 } });
    bench.streamCommands();
    bench.run(3000);
    changes.length = bench.atBoard.wdp.length = 0;
    bench.run(20_000);
    const newest = new Map(bench.atBoard.wdp.map(({ payload, atMs }) => [atMs, atMs - Number(payload)]));
    expect(newest.size).toBe(200);
    // The next stick would have been 40 ms younger, and is still on its way.
    expect(Math.max(...newest.values())).toBeLessThan(40 + 35);
    expect(changes).toEqual([]);
  });

  it.each([0.85, 1.15])(
    "with a clock at %f times its rate, the failsafe keeps the ground's time",
    (clockRate) => {
      const { bench, changes } = failsafeBench({}, { clockRate });
      const stop = bench.streamCommands();
      bench.run(3000);
      changes.length = 0;
      bench.run(30_000);
      stop();
      // Closer to the limit than a fast clock allows.
      const sparse = bench.every(470, () => bench.ground.sendWdp(0, Uint8Array.of(1), bench.nowMs));
      bench.run(5000);
      expect(changes).toEqual([]);
      sparse();
      bench.run(2000);
      expect(Math.abs(changes[0].atMs - bench.atBoard.wdp.at(-1).atMs - 500)).toBeLessThan(25);
    },
  );
});

describe("the project's settings", () => {
  const nameOf = (setup) => {
    const bench = connect(setup);
    return bench.ground.status(bench.nowMs).aircraftName;
  };

  it("names the aircraft: as the app says, else as the project does, else by its serial number", async () => {
    const code = await bundleLink({ name: "kite" });
    expect(nameOf({ code })).toBe("kite");
    expect(nameOf({ code, link: () => ({ name: "own" }) })).toBe("own");
    const names = ["1", "2"].map((serialNumber) => nameOf({ board: { serialNumber } }));
    expect(names.join(" ")).toMatch(/^([0-9a-f]{6}) (?!\1)[0-9a-f]{6}$/);
  });

  it("broadcasts to a listener, under a new stream at each boot though its random numbers repeat", async () => {
    const link = (firmware) => {
      firmware.Math.random = () => 0.5;
      return {};
    };
    const bench = new Bench({ code: await bundleLink({ broadcast: true }), groundRole: "listener", link });
    for (const message of ["first boot", "second boot"]) {
      bench.run(4000);
      bench.link.sendGdp(message);
      bench.run(4000);
      bench.rebootBoard();
    }
    expect(bench.atGround.gdp).toEqual(["first boot", "second boot"]);
    expect(bench.atGround.ids[0].stream).not.toBe(bench.atGround.ids[1].stream);
  });

  it.each([
    [{ broadcast: true }, /in kiteline.json/],
    [{ dutyCycle: { share: 0.1, airBytesPerSecond: 300 } }, /in kiteline.json/],
    [{ name: "n".repeat(33) }, /32 bytes/],
  ])("refuses %j from an app whose build cannot honour it", (options, message) => {
    const bench = new Bench({ link: () => options });
    expect(bench.atBoard.console.join()).toMatch(message);
  });
});

describe("writes to the UART", () => {
  function saturate(baud, next) {
    const bench = connect({ radio: { ...PROFILES.clean, baud } });
    bench.every(40, () => {
      while (bench.link.sendGdp(next()));
      bench.link.sendWdp(0, next().slice(0, 12));
    });
    bench.run(8000);
    expect(bench.ether.counters("down").bytesWritten, "the line is busy").toBeGreaterThan(
      (baud / 10) * 8 * 0.6,
    );
    return bench;
  }

  it.each([9600, 57_600, 115_200])("never block on a saturated line of %i baud", (baud) => {
    const next = numbered(200);
    expect(saturate(baud, () => toBinary(next())).board.blockedMs).toBe(0);
  });

  it("never block when every byte needs escaping", () => {
    expect(saturate(57_600, () => String.fromCharCode(DELIMITER).repeat(200)).board.blockedMs).toBe(0);
  });
});

describe("field faults on the board", () => {
  it("the board boots without USB: it keeps its radio's UART", () => {
    expectTraffic(connect({ board: { usb: false } }));
  });

  it("the board's USB is not read: the link prints nothing, through noise and restarts", () => {
    const bench = connect({ radio: PROFILES["ber-3e-3"] });
    bench.streamCommands();
    bench.every(100, () => bench.link.sendGdp("telemetry"));
    bench.run(5000);
    bench.restartGround();
    bench.run(5000);
    expect(bench.link.status().framesRejected).toBeGreaterThan(0);
    expect(bench.atBoard.console).toEqual([]);
  });

  it.each([3, DELIMITER, Wire.Escape])(
    "payloads hold nothing but the byte %i: they are delivered",
    (byte) => {
      expectTraffic(connect({ board: { usb: false } }), String.fromCharCode(byte).repeat(128));
    },
  );

  it.each([3600, -3600])("the board's wall clock steps by %i s: the link carries on", (seconds) => {
    const { bench, changes } = failsafeBench();
    const stop = bench.streamCommands();
    bench.run(3000);
    const before = { clockMs: bench.link.now(), commands: bench.atBoard.wdp.length, changes: changes.length };
    bench.board.evaluate(`setTime(getTime() + ${seconds})`);
    bench.run(4000);
    expect(Math.abs(bench.link.now() - before.clockMs - 4000)).toBeLessThan(50);
    expect(bench.atBoard.wdp.length - before.commands).toBe(100);
    expect(changes).toHaveLength(before.changes);
    stop();
    bench.run(100);
    expectTraffic(bench);
    expect(bench.ground.status(bench.nowMs).counters.sessions).toBe(1);
  });

  it("the board's input queue overflows: it is counted, no stale command runs, and the link recovers", () => {
    const bench = connect();
    const sent = Array.from({ length: 20 }, (_, count) => `message ${count}`.padEnd(100));
    for (const message of sent) bench.ground.sendGdp(fromBinary(message), bench.nowMs);
    bench.streamCommands();
    bench.board.evaluate("var until = getTime() + 0.9; while (getTime() < until);");
    bench.run(8000);
    expect(bench.link.status().overflows).toBeGreaterThan(0);
    expect(bench.ground.status(bench.nowMs).aircraftOverflows).toBe(bench.link.status().overflows);
    expect(bench.atBoard.gdp).toEqual(sent);
    const agesMs = bench.atBoard.wdp.map(({ payload, atMs }) => atMs - Number(payload));
    expect(agesMs.length).toBeGreaterThan(150);
    expect(Math.max(...agesMs), "500 ms beyond the link's least delay").toBeLessThan(500 + 30);
  });
});

it("takes commands whatever byte their frames end in", () => {
  const bench = connect();
  const next = numbered(8);
  const sent = [];
  const stop = bench.every(10, () => {
    const payload = next();
    if (bench.ground.sendWdp(0, payload, bench.nowMs)) sent.push(toBinary(payload));
  });
  bench.run(20_001);
  stop();
  bench.run(200);
  expect(bench.atBoard.console).toEqual([]);
  expect(sent.length).toBe(2001);
  expect(bench.atBoard.wdp.map(({ payload }) => payload)).toEqual(sent);
});

describe("an app's error", () => {
  it.each(["onGdp", "onWdp"])("in %s is printed, and costs no other message", (handler) => {
    const handle = vi.fn().mockImplementationOnce(() => {
      throw new Error("the app's bug");
    });
    const bench = connect({ link: () => ({ [handler]: handle }) });
    for (let count = 0; count < 3; count++) {
      if (handler === "onGdp") bench.ground.sendGdp(Uint8Array.of(count), bench.nowMs);
      else bench.ground.sendWdp(count, Uint8Array.of(count), bench.nowMs);
    }
    bench.run(2000);
    expect(handle.mock.calls.map((args) => args.at(handler === "onGdp" ? 0 : 1))).toEqual([
      "\0",
      "\x01",
      "\x02",
    ]);
    expect(bench.atBoard.console).toEqual(["Uncaught Error: the app's bug"]);
  });
});

describe("a key", () => {
  it("is refused by a board without SHA-256, which then stays silent", () => {
    const bench = new Bench({ link: keyed, board: { sha256: false } });
    bench.run(3000);
    expect(bench.atBoard.console.join()).toMatch(/no SHA-256/);
    expect(bench.ether.counters("down").bytesWritten).toBe(0);
  });

  it("brings a stored boot count, which survives a power cut while it is written", () => {
    class Cuttable extends FlashStorage {
      /** The writes that still reach the flash. */
      writes = Infinity;
      program(target, bytes) {
        if (this.writes-- > 0) super.program(target, bytes);
      }
    }
    const storage = new Cuttable();
    storage.write("kl.boot1", "101");
    const counts = [101];
    const link = (firmware) => {
      const { auth } = keyed(firmware);
      counts.push(Object.values(auth).find(Number.isInteger));
      return { auth };
    };
    const bench = connect({ link, key: KEY, storage });
    const { trashCount } = storage.getStats();
    for (let boot = 0; boot < 62; boot++) bench.rebootBoard();
    expect(storage.getStats().trashCount, "no file is replaced at an ordinary boot").toBe(trashCount);
    // The tally is now full, so each of the writes that renew it is cut in turn.
    for (const writes of [0, 1, 2, 0]) {
      storage.writes = writes;
      bench.rebootBoard();
      if (!writes) expect(bench.link, "a boot that stored no count opens no link").toBeUndefined();
    }
    storage.writes = Infinity;
    bench.rebootBoard();
    expect(counts.length).toBeGreaterThanOrEqual(65);
    expect(counts.filter((count, at) => count <= counts[at - 1])).toEqual([]);
    bench.run(5000);
    expectTraffic(bench);
  });

  it("makes a recorded connection useless against the next boot, though the board's random numbers repeat", () => {
    const storage = new FlashStorage();
    const link = (firmware) => {
      firmware.Math.random = () => 0.5;
      return keyed(firmware);
    };
    const first = new Bench({ key: KEY, link, storage });
    const recording = vi.spyOn(first.board, "receive").mock.calls;
    first.run(2000);
    expectTraffic(first);
    const replay = () => {
      const { board, atBoard } = new Bench({ link, storage });
      for (const [bytes, atMs] of recording) board.receive(bytes, atMs);
      return atBoard.gdp;
    };
    expect(replay()).toEqual([]);
    for (const name of storage.list(/^kl\.boot/)) storage.erase(name);
    expect(replay(), "without the count, the same replay works").toEqual(["hello"]);
  });
});
