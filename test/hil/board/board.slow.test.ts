import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import type { Board } from "../../../hil/board/board.js";
import { findInterpreter } from "../../../hil/board/interpreter.js";
import { startBoard } from "../../support/board.js";
import { describeOnEspruino } from "../../support/interpreters.js";

const WAIT = { timeout: 30_000 };
const ALL_BYTES = Array.from({ length: 256 }, (_, at) => 255 - at);
const ECHO = `Serial1.setup(57600); Serial1.on("data", function (data) { Serial1.write(data); });`;

// The same expectations hold both kinds, so the real interpreter vouches for the stand-in.
describe("a board (stand-in)", () => boardSuite("stand-in"));
describeOnEspruino("a board", () => {
  boardSuite("espruino");

  it("loses none of the bytes that pile up while it has no processor", async () => {
    const [radio, lines] = [[], []];
    const board = await startBoard({
      kind: "espruino",
      code: `Serial2.on("data", function (data) { Serial1.write(data); });`,
      onRadio: (bytes) => radio.push(...bytes),
      onConsole: (line) => lines.push(line),
    });
    onTestFinished(() => board.stop());
    board.evaluate(`print("away"); for (var back = getTime() + 0.7; getTime() < back; );`);
    await vi.waitFor(() => expect(lines).toEqual(["away"]), WAIT);
    // Behind another UART's byte, the interpreter's input thread would queue these as an event that is cut short.
    board.write(Uint8Array.of(0));
    for (let at = 0; at < ALL_BYTES.length; at += 60) {
      await sleep(60);
      board.writeSerial2(Uint8Array.from(ALL_BYTES.slice(at, at + 60)));
    }
    await vi.waitFor(() => expect(radio).toEqual(ALL_BYTES), WAIT);
  });
});

function boardSuite(kind) {
  let board: Board;
  afterEach(() => board?.stop());

  async function start(code, files) {
    const seen = { radio: [], lines: [] };
    board = await startBoard({
      kind,
      code,
      files,
      onRadio: (bytes) => seen.radio.push(...bytes),
      onConsole: (line) => seen.lines.push(line),
    });
    return seen;
  }

  it("passes every byte value through its radio UART", async () => {
    const seen = await start(ECHO);
    board.write(Uint8Array.from(ALL_BYTES));
    await vi.waitFor(() => expect(seen.radio).toEqual(ALL_BYTES), WAIT);
  });

  it("buffers Serial2's input for read", async () => {
    const seen = await start(`Serial2.setup(57600);
        setInterval(function () { Serial2.write("no echo"); Serial1.write(Serial2.read()); }, 20);`);
    board.writeSerial2(Uint8Array.from(ALL_BYTES));
    await vi.waitFor(() => expect(seen.radio).toEqual(ALL_BYTES), WAIT);
  });

  it("evaluates long code in order, in the global scope", async () => {
    const seen = await start("var count = 0;");
    for (let turn = 0; turn < 50; turn++)
      board.evaluate(`/* ${"x".repeat(900)} */ var last = ++count - ${turn};`);
    board.evaluate("print(count, last)");
    await vi.waitFor(() => expect(seen.lines).toEqual(["50 1"]), WAIT);
  });

  it("keeps Storage and loses variables across a restart", async () => {
    const code = `var storage = require("Storage"), boots = +storage.read("boots") + 1;
        storage.write("boots", "" + boots); print(boots, typeof left);`;
    const seen = await start(code, { boots: "6" });
    board.evaluate(`left = 1;\nprint("set")`);
    await vi.waitFor(() => expect(seen.lines).toEqual(["7 undefined", "set"]), WAIT);
    await board.restart();
    await vi.waitFor(() => expect(seen.lines.slice(2)).toEqual(["8 undefined"]), WAIT);
  });

  it("prints an uncaught error and goes on", async () => {
    const seen = await start(`setTimeout(function () { throw new Error("boom"); }, 1);
        setTimeout(print, 20, "alive");`);
    await vi.waitFor(() => expect(seen.lines).toContain("alive"), WAIT);
    expect(seen.lines.join("\n")).toContain("Uncaught Error: boom");
  });

  it("has Espruino's checksums, conversions and rules of flash", async () => {
    const seen = await start(`var storage = require("Storage");
        function attempt(action) { try { action(); print("ok"); } catch (error) { print(error.message); } }
        print(E.CRC32("a"), btoa(E.toString(require("crypto").SHA256("abc"))).substr(0, 8));
        print(E.toString("a", [98, 355], new Uint16Array([356]), E.toUint8Array("e").buffer));
        var ring = new Uint8Array(4);
        ring.set("xyz", 2);
        print(ring.join(), String.fromCharCode(0x141, -190));
        print("abX".indexOf("XY"), "X".indexOf("XY"), "aXYbX".replaceAll("XY", "-"), "a$".replaceAll("a", "$&"));
        var before = storage.getFree();
        storage.write("f", "ab", 0, 8);
        print(storage.read("f", 1, 2).charCodeAt(1), storage.read("f", 6).length, storage.read("none"));
        attempt(function () { storage.write("f", "c", 2); });
        attempt(function () { storage.write("f", "c", 2); });
        attempt(function () { storage.write("f", "ccc", 6); });
        attempt(function () { storage.write("none", "c", 2); });
        storage.erase("f");
        print(before - storage.getFree(), storage.getStats().trashCount, storage.list(/^f/).length);`);
    const expected = [
      "3904355907 ungWv48B",
      "abcde",
      "0,0,120,121 AB",
      // The stand-in has the later releases' fault, which is the one that code must survive.
      board.description.includes("2v26") ? "-1 -1 a-bX $&$" : "2 -1 a-b- $&$",
      "255 2 undefined",
      "ok",
      "File already written with different data",
      "Too much data for file size",
      "Unable to find or create file",
      "40 1 0",
    ];
    await vi.waitFor(() => expect(seen.lines).toEqual(expected), WAIT);
  });
}

it("names ESPRUINO_BIN when it is not a program", () => {
  vi.stubEnv("ESPRUINO_BIN", "/no/such/espruino");
  expect(findInterpreter).toThrow(/ESPRUINO_BIN names \/no\/such\/espruino/);
  vi.unstubAllEnvs();
});
