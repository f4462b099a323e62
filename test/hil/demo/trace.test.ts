import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { Trace } from "../../../hil/demo/trace.js";
import { Endpoint } from "../../../shared/endpoint.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** The board's trace says that it accepted `claimed`, while its link really carries `sent`. */
function verdict(claimed, sent) {
  const trace = new Trace(1, { baud: 57_600 });
  const ground = trace.watchGround({ role: "ground", baud: 57_600 });
  const aircraft = new Endpoint({ role: "aircraft", baud: 57_600 });
  trace.takeBoardLine("trace boot 0 0 ");
  for (const text of claimed) trace.takeBoardLine(`trace gdp-accepted 0 0 ${btoa(text)}`);
  for (const text of sent) aircraft.sendGdp(Buffer.from(text), performance.now());
  for (let step = 0; step < 600; step++) {
    vi.advanceTimersByTime(5);
    const nowMs = performance.now();
    ground.receive(aircraft.poll(nowMs) ?? new Uint8Array(), nowMs);
    aircraft.receive(ground.poll(nowMs) ?? new Uint8Array(), nowMs);
    trace.catchUp();
  }
  trace.finish();
  return trace.violations.map((text) => text.slice(0, 2));
}

describe("the demo's trace", () => {
  it.each([
    ["nothing when all arrives", ["a", "b", "c"], []],
    ["a message that is skipped", ["a", "c"], ["G1"]],
    ["a message that comes twice", ["a", "b", "b", "c"], ["G1"]],
    ["a last message that never comes", ["a", "b"], ["G2"]],
  ])("finds %s", (_what, sent, guarantees) => {
    expect(verdict(["a", "b", "c"], sent)).toEqual(guarantees);
  });
});
