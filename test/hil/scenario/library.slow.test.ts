import { expect, it } from "vitest";
import type { RunResult } from "../../../hil/bench/result.js";
import {
  GOODPUT_TARGETS,
  LATENCY_TARGETS,
  STICK_TARGETS,
  TURN_TARGETS,
} from "../../../hil/benchmarks/link/targets.js";
import { DEAF_PROFILES, DIRECTIONS, directionSettings, PROFILES } from "../../../hil/ether/index.js";
import { libraryNames } from "../../../hil/scenario/load.js";
import { builtIn, failures, runVirtually } from "../../support/bench.js";

/** What shows that a scenario's fault really struck. Each number must be above 0. */
const STRUCK: Record<string, (result: Required<RunResult>) => number[]> = {
  "every-fault": ({ ether: { down } }) => [
    ...Object.values(down.frames),
    ...Object.values(down.packets),
    ...[down.bitsFlipped, down.bursts, down.junkBytes, down.bytesLost, down.bytesEchoed],
  ],
  "stale-command": ({ figures: { up }, ether }) => [
    up.wdp.sent - up.wdp.delivered - 100,
    ether.up.peakBufferBytes - 2000,
  ],
  "reordered-commands": ({ figures: { up }, ether }) => [
    ether.up.frames.reordered,
    up.wdp.sent - up.wdp.delivered,
  ],
  "stick-flood": ({ figures: { up } }) => [up.wdp.sent - 2 * up.wdp.delivered],
  loopback: ({ ether }) => [ether.up.bytesEchoed, ether.down.bytesEchoed],
  replay: ({ ether }) => [ether.up.frames.duplicated - 500, ether.down.frames.duplicated - 400],
  "reboot-aircraft": ({ figures: { up, down } }) => [
    up.gdp.sent - up.gdp.delivered,
    down.gdp.sent - down.gdp.delivered,
  ],
  "reboot-ground": ({ figures: { up } }) => [up.gdp.sent - up.gdp.delivered],
  "both-talk": ({ ether }) => [ether.up.airtimeMs - 10_000, ether.down.airtimeMs - 10_000],
  "two-radios": ({ figures: { down } }) => [down.gdp.latency.maxMs - 500],
  "lora-spare": ({ figures: { down } }) => [down.gdp.latency.maxMs - 10_000],
  "duty-cycle": ({ figures }) => [figures.down.gdp.refused],
  "input-bursts": ({ figures: { up } }) => [up.commandGap.p99Ms - 99],
  "clock-wrap": ({ ether }) => [ether.up.bytesDelivered - 2 ** 16, ether.down.bytesDelivered - 2 ** 16],
};

it.each(libraryNames())("%s passes in virtual time", async (name) => {
  const result = await runVirtually(builtIn(name));
  expect(failures(result)).toEqual({});
  expect(result.verdict).toBe("pass");
  for (const count of STRUCK[name]?.(result as Required<RunResult>) ?? []) expect(count).toBeGreaterThan(0);
});

it("holds each profile under its name, to the benchmark's targets", () => {
  for (const [name, radio] of Object.entries(PROFILES)) {
    const scenario = builtIn(name);
    expect(directionSettings(scenario.radio, "down")).toEqual(directionSettings(radio, "down"));
    // The benchmark's is a mean of three seeds, with larger frames than a board makes.
    const pointsUnder = GOODPUT_TARGETS[name][32] - scenario.expect.down.minGoodput / 57.6;
    expect(pointsUnder, name).toBeGreaterThanOrEqual(0);
    expect(pointsUnder, name).toBeLessThan(2);
    for (const direction of LATENCY_TARGETS[name] ? DIRECTIONS : []) {
      const { maxCommandLatency } = builtIn(`latency-${name}`).expect[direction];
      expect(maxCommandLatency).toBe(LATENCY_TARGETS[name][direction].p99Ms);
    }
  }
});

it("holds each HC-12 and E32 under its name, to the benchmark's targets", () => {
  for (const [name, { goodput }] of Object.entries(TURN_TARGETS)) {
    expect(builtIn(name)).toMatchObject({
      radio: DEAF_PROFILES[name],
      expect: { down: { minGoodput: goodput } },
    });
  }
  for (const [name, { hz, goodput, gapMs }] of Object.entries(STICK_TARGETS)) {
    expect(builtIn(`sticks-${name}`)).toMatchObject({
      traffic: { up: { wdp: { perSecond: hz } } },
      expect: { down: { minGoodput: goodput }, up: { maxCommandGap: gapMs } },
    });
  }
});
