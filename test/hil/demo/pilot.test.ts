import { EventEmitter } from "node:events";
import { afterEach, expect, it, vi } from "vitest";
import { Pilot } from "../../../hil/demo/pilot.js";

afterEach(() => vi.useRealTimers());

it("the automatic pilot stops for good at the first sticks that are not its own", () => {
  vi.useFakeTimers();
  const station = Object.assign(new EventEmitter(), {
    catalog: {},
    nowMs: Date.now,
    note: vi.fn(),
    sendCommand: () => ({ outcome: new Promise(() => {}) }),
    sendControl: vi.fn((name) => station.emit("entry", { kind: "control", name })),
  });
  new Pilot(station).start();
  vi.advanceTimersByTime(1000);
  expect(station.sendControl).toHaveBeenCalledTimes(25);
  station.emit("entry", { kind: "control", name: "sticks" });
  vi.advanceTimersByTime(60_000);
  expect(station.sendControl).toHaveBeenCalledTimes(25);
});
