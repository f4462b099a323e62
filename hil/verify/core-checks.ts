/** The checks of the shipped core: searches, planted faults, and long runs. */
import { range } from "../papers/sequence.js";
import { sum } from "../statistics.js";
import {
  type Conclusion,
  type Depth,
  describeBounds,
  expectFails,
  expectHolds,
  type Verification,
} from "./check.js";
import { loadCore } from "./core/load.js";
import { coreMachine } from "./core/machine.js";
import { PLANTED_FAULTS, type PlantedFault } from "./core/planted.js";
import { type Scene, substitutionsOf } from "./core/scene.js";
import { SCENES } from "./core/scenes.js";
import { fly } from "./long-run.js";

const FLIGHTS = {
  quick: { batches: 2, seedsEach: 4, seconds: 180 },
  deep: { batches: 4, seedsEach: 15, seconds: 300 },
};

function describeScene({ kinds, ...bounds }: Scene): string {
  return `${describeBounds(bounds)} of: ${kinds.join(", ")}`;
}

/** Allows one more fault at a time, so that the counterexample has as few as can be. */
async function hunt(root: string, planted: PlantedFault, scene: Scene): Promise<Conclusion> {
  const Core = await loadCore(root, [...substitutionsOf(scene), planted]);
  for (let faults = 0; ; faults++) {
    const outcome = expectFails(coreMachine(Core, { ...scene, faults }), planted.breaks && [planted.breaks]);
    const finding = `${outcome.finding}, with ${faults} ${faults === 1 ? "fault" : "faults"}`;
    if (outcome.passed || faults === scene.faults) return { ...outcome, finding };
  }
}

export function longRunCheck(firstSeed: number, lastSeed: number, seconds: number): Verification {
  return {
    group: "long-runs",
    name:
      firstSeed === lastSeed ? `Long run, seed ${firstSeed}` : `Long runs, seeds ${firstSeed} to ${lastSeed}`,
    bounds: `shipped sizes, ${seconds} virtual seconds of faults each`,
    run() {
      const flights = range(lastSeed - firstSeed + 1, firstSeed).map((seed) => fly(seed, 1000 * seconds));
      const broken = flights.flatMap(({ violations }) => violations.slice(0, 1));
      if (broken.length > 0) {
        const details = broken.map(
          ({ guarantee, atMs, message, seed }) =>
            `${guarantee} at ${Math.round(atMs)} ms: ${message}\n  Repeat it: npm run verify -- --seed ${seed} --seconds ${seconds}`,
        );
        const finding = broken.map(({ seed, guarantee }) => `seed ${seed} breaks ${guarantee}`).join(", ");
        return { passed: false, finding, trace: details.join("\n") };
      }
      const total = (count: "gdpBytes" | "wdpMessages" | "reboots") =>
        sum(flights.map((each) => each[count]));
      const finding = `holds over ${Math.round(total("gdpBytes") / 1000)} kB of GDP, ${total("wdpMessages")} WDP messages and ${total("reboots")} reboots`;
      return { passed: total("gdpBytes") > 0, finding };
    },
  };
}

/** `root` is the folder that holds shared/. */
export function coreChecks(root: string, depth: Depth): Verification[] {
  const { batches, seedsEach, seconds } = FLIGHTS[depth];
  return [
    ...Object.entries(SCENES[depth]).map(
      ([name, scene]): Verification => ({
        group: "core",
        name: `Core: ${name}`,
        bounds: describeScene(scene),
        run: async () => expectHolds(coreMachine(await loadCore(root, substitutionsOf(scene)), scene)),
      }),
    ),
    ...PLANTED_FAULTS.map(
      (planted): Verification => ({
        group: "planted",
        name: `Planted: ${planted.name}`,
        bounds: planted.scene,
        run: () => hunt(root, planted, SCENES.quick[planted.scene]),
      }),
    ),
    ...range(batches).map((i) => longRunCheck(i * seedsEach + 1, (i + 1) * seedsEach, seconds)),
  ];
}
