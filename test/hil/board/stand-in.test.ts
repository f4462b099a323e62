import { describe, expect, it } from "vitest";
import { StandIn } from "../../../hil/board/stand-in.js";

const RECORD = `var events = []; Serial1.on("data", function (data) { events.push(data.length); });`;
const SPIN = `function spin(seconds) { var until = getTime() + seconds; while (getTime() < until); }`;

describe("the stand-in in virtual time", () => {
  it("runs each timer at its own time, whatever setTime does", () => {
    const writtenAtMs = [];
    const code = `setInterval(function () { setTime(1e6); Serial1.write("x"); }, 10);`;
    const board = new StandIn({ code, onRadio: (_, nowMs) => writtenAtMs.push(nowMs) }, 500);
    board.advance(535);
    expect(writtenAtMs).toEqual([510, 520, 530]);
    expect(board.nextEventMs()).toBe(540);
  });

  it("lets a late interval catch up in a burst", () => {
    const board = new StandIn({ code: `${SPIN} var ticks = 0; setInterval(() => ticks++, 10); spin(0.05);` });
    board.advance(49);
    expect(board.evaluate("ticks")).toBe(0);
    board.advance(51);
    expect(board.evaluate("ticks")).toBe(5);
  });

  it("blocks a write only for the bytes beyond the output queue", () => {
    const board = new StandIn({ code: `Serial1.setup(10000); Serial1.write("x".repeat(128));` });
    expect(board.blockedMs).toBe(0);
    board.evaluate(`Serial1.write("x".repeat(10))`);
    expect(board.blockedMs).toBeCloseTo(10);
  });

  it("throws where Espruino's replaceAll would never return", () => {
    expect(() => new StandIn({ code: "" }).evaluate(`"abXY".replaceAll("XY", "X")`)).toThrow(/never return/);
  });

  it.each(['throw new Error("x")', 'require("absent")'])(
    "leaves Node's own frames out of the stack of %s",
    (fault) => {
      const code = `process.on("uncaughtException", (error) => (stack = error.stack));
      setTimeout(function late() { ${fault}; }, 1);`;
      const board = new StandIn({ code });
      board.advance(2);
      expect(board.evaluate("stack")).toMatch(/^Error: .*\n +at late \(\.bootcde:2:\d+\)$/);
    },
  );

  it("cuts input into events of at most 64 bytes", () => {
    const board = new StandIn({ code: RECORD });
    board.receive(new Uint8Array(150), 1);
    expect([...board.evaluate("events")]).toEqual([64, 64, 22]);
  });

  it("drops input and raises FIFO_FULL while a handler hogs the interpreter", () => {
    const board = new StandIn({ code: `${RECORD} ${SPIN} spin(0.1);` });
    board.receive(new Uint8Array(2000), 50);
    board.advance(200);
    expect(board.evaluate("events.reduce((sum, length) => sum + length)")).toBeLessThan(1024);
    expect([...board.evaluate("E.getErrorFlags()")]).toEqual(["FIFO_FULL"]);
    expect([...board.evaluate("E.getErrorFlags()")]).toEqual([]);
  });

  it("gives the radio's bytes to the console of an unplugged board, unless the console is pinned", () => {
    const events = (code) => {
      const board = new StandIn({ code: RECORD + code, usb: false });
      board.receive(new Uint8Array(5), 1);
      return board.evaluate("events.length");
    };
    expect(events("")).toBe(0);
    expect(events(`E.setConsole("USB")`)).toBe(0);
    expect(events(`E.setConsole("USB", { force: true })`)).toBe(1);
  });
});
