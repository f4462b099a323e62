/** `npm run storms -- 1-1200`: the property tests' storms for many seeds, each without reboots and with them. */

import { Command } from "commander";
import { expectRecovery } from "./support/link.js";
import { flyStorm, readSeeds } from "./support/storm.js";

const PROGRESS_SEEDS = 25;

function search(seeds: number[], twoRadios: boolean): void {
  let failures = 0;
  for (const [at, seed] of seeds.entries()) {
    for (const reboots of [false, true]) {
      try {
        const { pair, drainMs } = flyStorm(seed, { reboots, twoRadios });
        expectRecovery(pair, drainMs);
      } catch (error) {
        failures++;
        process.exitCode = 1;
        console.log(`FAILED seed ${seed} ${reboots ? "with" : "without"} reboots: ${error.message}`);
      }
    }
    const flown = at + 1;
    if (flown % PROGRESS_SEEDS === 0 || flown === seeds.length)
      console.log(`${flown} of ${seeds.length} seeds flown, the last ${seed}; ${failures} storms failed`);
  }
}

const command = new Command("storms")
  .argument("<seeds>", "as in 17, 1-1200 or 891,1-600")
  .option("--two-radios", "give each storm a second radio")
  .parse();
try {
  search(readSeeds(command.args[0]), command.opts().twoRadios === true);
} catch (error) {
  command.error(error.message);
}
