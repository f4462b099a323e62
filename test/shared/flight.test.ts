import { describe, expect, it } from "vitest";
import { profile } from "../../hil/ether/index.js";
import { listen, openPair } from "../support/link.js";
import { sampleFlight } from "../support/sample-flight.js";

describe("a real flight, offered at its recorded times, arrives byte for byte and in order", () => {
  it.for(["erase-5", "ber-1e-3", "fades"])("through %s", (name, context) => {
    const { records } = sampleFlight(context);
    const pair = openPair({ radio: profile(name), chunkMs: 10 });
    const { gdp } = listen(pair.ground);
    let refusals = 0;
    for (const { timeUs, frame } of records) {
      pair.run(Math.max(0, (timeUs - records[0].timeUs) / 1000 - pair.nowMs));
      if (pair.aircraft.sendGdp(frame)) continue;
      refusals++;
      expect(pair.runUntil(() => pair.aircraft.sendGdp(frame), 10_000)).toBe(true);
    }
    expect(pair.drain(10_000)).toBe(true);
    pair.checker.assertHeld();
    expect(gdp).toHaveLength(76_791);
    expect(Buffer.concat(gdp).equals(Buffer.concat(records.map((record) => record.frame)))).toBe(true);
    // An application with no queue of its own would have lost whatever was refused.
    expect(refusals).toBe(0);
  });
});
