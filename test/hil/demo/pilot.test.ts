import { EventEmitter } from "node:events";
import { afterEach, expect, it, vi } from "vitest";
import { Pilot } from "../../../hil/demo/pilot.js";

afterEach(() => vi.useRealTimers());

function fly() {
  vi.useFakeTimers();
  const station = Object.assign(new EventEmitter(), {
    catalog: {},
    nowMs: Date.now,
    note: vi.fn(),
    sendCommand: () => ({ outcome: new Promise(() => {}) }),
    sendControl: vi.fn((name) => station.emit("entry", { kind: "control", name })),
  });
  new Pilot(station).start();
  return station;
}

it("the automatic pilot sends no sticks while the radio is too slow for them, and then steers again", () => {
  const station = fly();
  const sticksAfter = (warnings) => {
    station.sendControl.mockClear();
    station.emit("entry", { kind: "status", status: { warnings } });
    vi.advanceTimersByTime(1000);
    return station.sendControl.mock.calls.length;
  };
  expect([sticksAfter([{ code: "slow-for-sticks" }]), sticksAfter(undefined)]).toEqual([0, 25]);
});

it("the automatic pilot stops for good at the first sticks that are not its own", () => {
  const station = fly();
  vi.advanceTimersByTime(1000);
  expect(station.sendControl).toHaveBeenCalledTimes(25);
  station.emit("entry", { kind: "control", name: "sticks" });
  vi.advanceTimersByTime(60_000);
  expect(station.sendControl).toHaveBeenCalledTimes(25);
});
