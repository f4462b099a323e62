import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { Trace } from "../../../hil/demo/trace.js";
import { Endpoint } from "../../../shared/endpoint.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** Two endpoints on a clean line. The board's `print`s reach the trace once the console is not held. */
function flight(radio = {}) {
  const trace = new Trace(1, [{ baud: 57_600, ...radio }]);
  const unheard = [];
  const print = (what, text = "") =>
    unheard.push(`trace ${what} ${Math.round(performance.now())} 0 ${btoa(text)}`);
  const ground = trace.watchGround({ role: "ground", baud: 57_600 });
  const onGdp = (payload) => print("gdp-delivered", Buffer.from(payload).toString());
  const aircraft = new Endpoint({ role: "aircraft", baud: 57_600, onGdp });
  print("boot");
  function run(durationMs, { held = false } = {}) {
    for (let step = 0; step < durationMs / 5; step++) {
      for (const line of held ? [] : unheard.splice(0)) trace.takeBoardLine(line);
      vi.advanceTimersByTime(5);
      const nowMs = performance.now();
      ground.receive(aircraft.poll(nowMs) ?? new Uint8Array(), nowMs);
      aircraft.receive(ground.poll(nowMs) ?? new Uint8Array(), nowMs);
      trace.catchUp();
    }
  }
  function finish() {
    run(3000);
    trace.finish();
    return trace.violations.map((text) => text.slice(0, 2));
  }
  return { trace, ground, aircraft, print, run, finish };
}

/** The board's trace says that it accepted `claimed`, while its link really carries `sent`. */
function verdict(claimed, sent) {
  const { aircraft, print, finish } = flight();
  for (const text of claimed) print("gdp-accepted", text);
  for (const text of sent) aircraft.sendGdp(Buffer.from(text), performance.now());
  return finish();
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

  it("waits for a console that is seconds late, from the boot on", () => {
    const { aircraft, print, run, finish } = flight();
    for (const text of "abcde") {
      print("gdp-accepted", text);
      aircraft.sendGdp(Buffer.from(text), performance.now());
      run(text === "e" ? 5 : 1000, { held: true });
    }
    expect(finish()).toEqual([]);
  });

  it("keeps the order of commands that the station gave with times out of order", () => {
    const { trace, ground, run, finish } = flight();
    run(500);
    ground.sendGdp(Buffer.from("first"), performance.now());
    ground.sendGdp(Buffer.from("second"), performance.now() - 20);
    expect(finish()).toEqual([]);
    expect(trace.up.gdpDelivered).toBe(2);
  });

  it.each([
    [{ up: { delayMs: 1000 } }, []],
    [{}, ["G4"]],
  ])("judges sticks that take a second, on a radio with %j, as %j", (radio, guarantees) => {
    const { ground, print, run, finish } = flight(radio);
    run(500);
    ground.sendWdp(0, Buffer.from("left"), performance.now());
    run(1000);
    print("wdp-delivered", "left");
    expect(finish()).toEqual(guarantees);
  });

  it("winds down within seconds, though the station never stops asking", () => {
    const { trace, ground, print, run, finish } = flight();
    for (let count = 0; count < 50 && !trace.windDown(); count++) {
      ground.sendGdp(Buffer.from(`request ${count}`), performance.now());
      print("finished");
      run(100);
    }
    expect(trace.windDown()).toBe(true);
    expect(trace.up.gdpDelivered).toBeGreaterThan(5);
    expect(finish()).toEqual([]);
  });
});
