/** What real chips do and the Linux build hides, on the stand-in. Each case first shows that the trap bites. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { loadKernel } from "../../firmware/kernels/load.js";
import { FlashStorage } from "../../hil/board/flash-storage.js";
import { StandIn } from "../../hil/board/stand-in.js";
import { boardNamed } from "../../host/build/boards.js";
import { buildProject } from "../../host/build/project/build-project.js";
import { tempDir } from "../support/cli.js";
import { bundleApp, TypedFlight } from "../support/typed-flight.js";

const IMPORTS = 'import { defineMessages, flashSpool, openSecondUart, startApp } from "kiteline/firmware";';
const SAMPLER = `${IMPORTS}
  const app = startApp(defineMessages({ air: { kind: "telemetry", fields: { n: { type: "u32" } } } }), {});
  let n = 0;
  setInterval(() => app.send.air({ n: n++ }) && globalThis.note && globalThis.note(), 20);`;

function buildFor(board, source, config = {}) {
  const entry = join(tempDir(), "app.ts");
  writeFileSync(entry, source);
  return buildProject({ ...boardNamed(board), variables: Infinity }, { entry, ...config }, false);
}

afterEach(() => {
  vi.unstubAllGlobals();
  vi.unstubAllEnvs();
});

describe("strings that point into flash", () => {
  test.each([
    ["corrected", 's.erase("b")'],
    ["uncorrected", 's.erase("a"); s.compact()'],
  ])("are spoilt where pointers are %s, by %s", (pointers, change) => {
    const code =
      's = require("Storage"); s.write("a", "1"); s.write("b", "hello"); part = s.read("b").substr(1); same = part === "ello"';
    const board = new StandIn({ code, storage: new FlashStorage({ pointers }) });
    expect(board.evaluate("same")).toBe(true);
    expect(() => board.evaluate(`${change}; part.length`)).toThrow(/points into flash/);
  });

  test("are not kept for a parameter, a key or a spooled page", async () => {
    const { code } = await bundleApp(
      `${IMPORTS}
      const app = startApp(defineMessages({
        air: { kind: "telemetry", fields: { n: { type: "u32" }, name: { type: "string", maxBytes: 40 } } },
        settings: { kind: "parameters", fields: { name: { type: "string", maxBytes: 40, default: "" }, pad: { type: "string", maxBytes: 64, default: "" } } },
      }), { spool: flashSpool({ sizeBytes: 40000 }), backlogBytes: 1200 });
      let n = 0;
      setInterval(() => app.send.air({ n: n++, name: app.parameters.name }), 50);`,
      { key: "stored" },
    );
    const key = Buffer.alloc(32, "k");
    const storage = new FlashStorage({ pointers: "uncorrected" });
    for (const name of ["first", "second", "kl.key"]) storage.write(name, key.toString());
    const flight = new TypedFlight(code, { storage, ground: { key } }).connect();
    const set = (name, value) => {
      const id = flight.ground.messenger.setParameter(name, value, flight.nowMs);
      flight.until(() => flight.ground.outcomeOf(id));
      expect(flight.ground.outcomeOf(id).outcome).toBe("done");
    };
    const moveAll = (erased) => {
      storage.erase(erased);
      storage.compact();
    };
    set("name", "Kestrel");
    flight.reboot();
    flight.run(3000);
    moveAll("first");
    for (let change = 0; change < 30; change++) set("pad", `${change}`.padEnd(64));

    const before = flight.ground.samples("air").length;
    flight.configure("both", { outage: true });
    flight.run(30_000);
    moveAll("second");
    flight.configure("both", { outage: false });
    flight.run(20_000);
    const samples = flight.ground.samples("air").slice(before);
    expect(flight.printed).toEqual([]);
    expect(samples.length).toBeGreaterThan(990);
    expect(samples.map(({ values }) => values)).toEqual(
      samples.map((_, at) => ({ n: samples[0].values.n + at, name: "Kestrel" })),
    );
  });
});

describe("an STM32 that oversleeps", () => {
  function longestGapMs(code) {
    const times = [];
    const note = () => times.push(board.evaluate("getTime()") * 1000);
    const board = new StandIn({ code, trap: "oversleeps", globals: { note } });
    for (let atMs = 3; atMs < 2000; atMs += 130) board.receive(Uint8Array.of(1), atMs);
    return Math.max(...times.slice(1).map((atMs, at) => atMs - times[at]));
  }

  test("keeps its timers, and can still wait for its pulses to end", async () => {
    expect(longestGapMs("setInterval(note, 20)")).toBeGreaterThan(100);
    const { bundle } = await buildFor("pico", `${SAMPLER} digitalPulse(B3, 1, 2); digitalPulse(B3, 1, 0);`);
    expect(longestGapMs(bundle.code)).toBeLessThan(25);
    const printed = [];
    new StandIn({ code: bundle.code, onConsole: (line) => printed.push(line) });
    expect(printed).toEqual([]);
    const bare = new StandIn({ code: "analogWrite(H1, 0.5, { forceSoft: true })" });
    expect(() => bare.evaluate("digitalPulse(B3, 1, 0)")).toThrow(/for ever/);
  });
});

describe("a console that opens on the radio's UART", () => {
  const boot = (code) => new StandIn({ code, trap: "console-on-radio" }).evaluate("E.getConsole()");

  test("has left it before the first byte", async () => {
    expect(boot((await bundleApp(SAMPLER)).code)).toBe("Serial1");
    expect(boot((await buildFor("puckjs", SAMPLER, { tx: "D1", rx: "D2" })).bundle.code)).toBe("Bluetooth");
  });

  test("is moved by the loader of updates too", async () => {
    const { slots } = await buildFor("wifi", SAMPLER, { keyFile: "a.key", updates: true });
    expect(boot(slots.loader.code)).toBe("USB");
  });
});

test("a board that flash has stopped has no failsafe while sticks flow, and a late one when they do not", async () => {
  const { code } = await bundleApp(`import { board, openLink } from "kiteline/firmware";
    openLink(board.serial, { baud: board.baud, onFailsafe: (active) => globalThis.note(active) });`);
  const flight = new TypedFlight(code);
  const steer = (forMs) => {
    for (let atMs = 0; atMs < forMs; atMs += 40) {
      flight.ground.endpoint.sendWdp(0, Uint8Array.of(1), flight.nowMs);
      flight.run(40);
    }
  };
  const stop = () => {
    flight.board.evaluate("for (const t = getTime() + 0.8; getTime() < t; );");
    flight.run(800);
  };
  steer(2000);
  flight.notes.length = 0;
  stop();
  steer(1000);
  expect(flight.notes).toEqual([]);
  stop();
  expect(flight.until(() => flight.notes.length)).toBeLessThan(220);
});

describe("a Raspberry Pi Pico", () => {
  const FLOOD = `import { board, openLink } from "kiteline/firmware";
    const link = openLink(board.serial, board);
    setInterval(() => link.sendGdp("x".repeat(200)), 50);`;

  test("writes no more than its UART holds", async () => {
    const blockedMs = ({ code }) => {
      const flight = new TypedFlight(code, { board: { trap: "polled-uart" } });
      flight.run(5000);
      expect(flight.ground.raw().length).toBeGreaterThan(50);
      return flight.board.blockedMs;
    };
    expect(blockedMs(await bundleApp(FLOOD))).toBeGreaterThan(1000);
    expect(blockedMs((await buildFor("rpi-pico", FLOOD)).bundle)).toBe(0);
  });

  test("is refused a second UART, with the reason", async () => {
    await expect(buildFor("rpi-pico", `${SAMPLER} openSecondUart(57600);`)).rejects.toThrow(
      /all but 32 of the bytes/,
    );
  });

  test("loads a kernel whose variable is not aligned, with aligned accesses only", () => {
    const [variable, inFlash, exports] = [0x2000_000e, 0x101c_0020, 0x1000_1000];
    const memory = { [variable]: inFlash & 0xffff, [variable + 2]: inFlash >> 16, [exports]: 1 };
    const access = (size) => (address, count) => {
      if (address % size) throw new Error("hard fault");
      return count ? new Uint32Array(16) : memory[address];
    };
    for (const name of ["peek16", "peek32", "poke32", "poke8"])
      vi.stubGlobal(name, access(name.slice(4) / 8));
    vi.stubEnv("EXPTR", `${exports}`);
    vi.stubGlobal("E", {
      getAddressOf: (text, ofItsBytes) => (ofItsBytes ? (text === "code" ? inFlash : 0x2000_1000) : variable),
      nativeCall: () => () => 1,
      toString: (text) => text,
      toFlatString: (text) => text,
    });
    expect(loadKernel("code", undefined, "int()", (kernel) => kernel())).toBeDefined();
  });
});
