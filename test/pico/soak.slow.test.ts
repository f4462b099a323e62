/** It runs only by `KITELINE_SOAK=1 npx vitest run test/pico/soak`. */
import { describe, expect, test } from "vitest";
import { PROFILES } from "../../hil/ether/index.js";
import { seededRandom } from "../../hil/random.js";
import { describeOnPico, flyOnPico, PicoFlight } from "../support/pico.js";
import { examplePath } from "../support/typed-flight.js";
import { buildUpdate, flyingBuild, flyWithUpdates, KEY, sendUpdate, TEMPLATE } from "./support.js";

const FLIGHT_MS = 600_000;
const CUTS = 30;
/** The last words of an update are its head and the marks of its trial. A third of the cuts fall on them. */
const LAST_WORDS = 12;

describe.runIf(process.env.KITELINE_SOAK)("soak", () =>
  describeOnPico("at length", () => {
    test("ten minutes of the example aircraft lose nothing", async () => {
      const flight = await flyOnPico(examplePath("aircraft.ts"), { key: KEY, radio: PROFILES.sik });
      flight.connect();
      const { ground } = flight;
      const sticks = { roll: 0.3, pitch: 0.1, yaw: 0, throttle: 0.7 };
      flight.every(40, () => ground.messenger.control("sticks", sticks, flight.nowMs));
      flight.run(2000);
      ground.messenger.command("arm", {}, flight.nowMs);
      flight.every(5000, () => ground.messenger.command("ping", {}, flight.nowMs));
      flight.run(FLIGHT_MS);
      const times = ground.samples("flight").map(({ aircraftMs }) => aircraftMs);
      const longestGapMs = Math.max(...times.slice(1).map((atMs, at) => atMs - times[at]));
      console.log(flight.pico.description, { samples: times.length, longestGapMs }, flight.pico.figures());
      expect(times.length).toBeGreaterThanOrEqual(FLIGHT_MS / 100);
      expect(longestGapMs).toBeLessThan(190);
      expect([ground.losses, ground.problems, flight.printed]).toEqual([[], [], []]);
      expect(new Set(ground.outcomes.map(({ outcome }) => outcome))).toEqual(new Set(["done"]));
      expect(ground.logs().filter(({ level }) => level !== "info")).toEqual([]);
    });

    test("a power cut in a first update leaves the old app or the new", async () => {
      const next = await buildUpdate(TEMPLATE.replace("200", "150"));
      const whole = await flyWithUpdates();
      const { pico, build, storage, options } = whole;
      whole.connect();
      pico.resetFigures();
      sendUpdate(whole, next);
      const words = pico.figures().wordsWritten;
      const random = seededRandom(1, "cuts");
      const left = { [build.bundle.buildId]: 0, [next.bundle.buildId]: 0 };
      for (let cut = 0; cut < CUTS; cut++) {
        const flight = new PicoFlight(build, storage, { ...options, seed: cut });
        flight.connect();
        const word = words - Math.floor(random() * (cut % 3 ? words : LAST_WORDS));
        pico.failPowerAt(word);
        expect(sendUpdate(flight, next, { stop: () => !pico.powered }), `word ${word}`).toBe(false);
        flight.reboot();
        flight.restartGround();
        const running = flyingBuild(flight);
        expect(Object.keys(left), `word ${word} of ${words}`).toContain(running);
        left[running]++;
      }
      console.log(pico.description, {
        words,
        oldAndNew: [build, next].map(({ bundle }) => left[bundle.buildId]),
      });
    });
  }),
);
