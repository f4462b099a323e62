import { describe, expect, it } from "vitest";
import { Checker } from "../../../hil/check/index.js";
import { EventLog, tellChecker } from "../../../hil/rig/event-log.js";

function verdict(write) {
  const eventLog = new EventLog();
  const checker = new Checker({ seed: 1 });
  write(eventLog);
  tellChecker(checker, eventLog.take(Infinity, 100));
  checker.finish(1000);
  return checker.violations.map(({ guarantee }) => guarantee);
}

describe("the event log", () => {
  it.each([
    [90, []],
    [110, ["G1", "G2"]],
  ])("takes a sending that seems %d ms later than its delivery to mean %j", (lateMs, broken) => {
    const write = (eventLog) => {
      eventLog.gdpDelivered("down", Uint8Array.of(1), 0);
      eventLog.gdpAccepted("down", Uint8Array.of(1), lateMs);
    };
    expect(verdict(write)).toEqual(broken);
  });

  it("knows which of two equal messages the ground withdrew", () => {
    const write = (eventLog) => {
      const [first, command, again, last] = [7, 8, 7, 9].map((byte) => Uint8Array.of(byte));
      for (const payload of [first, command, again, last]) eventLog.gdpAccepted("up", payload, 0);
      eventLog.add({ type: "withdrawn", payload: again, atMs: 10 });
      for (const byte of [7, 8, 9]) eventLog.gdpDelivered("up", Uint8Array.of(byte), 20);
    };
    expect(verdict(write)).toEqual([]);
  });
});
