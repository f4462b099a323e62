/**
 * One long flight of the core at its real sizes. The seed draws the radio, the settings, the clocks, the traffic
 * and a changing weather of faults. Then the faults stop, and everything still owed must arrive.
 */
import { SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { Limit } from "../../shared/link/wire.js";
import type { EndpointOptions } from "../../shared/types.js";
import { DIRECTIONS, type DirectionSettings, profile } from "../ether/index.js";
import { type Random, randomBytes, randomInt, seededRandom } from "../random.js";
import { type End, type EndOptions, type LinkEnd, Pair } from "../rig/index.js";

/** After the faults stop. It outlasts any frame that the ether still holds, and a full backlog on slow air. */
const DRAIN_LIMIT_MS = 180_000;
const OLDEST_FRAME_MS = 60_000;
const TRAFFIC_PERIOD_MS = 40;
/** Either way, so two clocks differ by up to the contract's 15%. */
const MAX_DRIFT = 0.069;
const RADIOS = ["clean", "far", "sik", "slow-air", "hc12-57600"];

function pick<Item>(random: Random, items: readonly Item[]): Item {
  return items[randomInt(random, 0, items.length - 1)];
}

/** Small values are as likely, for their size, as large ones. */
function logUniform(random: Random, least: number, most: number): number {
  return least * (most / least) ** random();
}

const WEATHER: readonly ((random: Random) => Partial<DirectionSettings>)[] = [
  (random) => ({ bitErrorRate: logUniform(random, 1e-6, 3e-3) }),
  (random) => ({ frameDrop: random() / 2 }),
  (random) => ({ packetDrop: random() / 3 }),
  (random) => ({ byteLoss: logUniform(random, 1e-5, 1e-2) }),
  (random) => ({ frameDuplicate: random() / 3, duplicateMs: logUniform(random, 1, OLDEST_FRAME_MS) }),
  (random) => ({ frameReorder: random() / 3, reorderMs: logUniform(random, 10, OLDEST_FRAME_MS) }),
  (random) => ({ packetDuplicate: random() / 10, packetReorder: random() / 10 }),
  (random) => ({ burstsPerSecond: 3 * random(), burstMs: logUniform(random, 1, 100) }),
  (random) => ({ junkBytesPerSecond: logUniform(random, 1, 1000) }),
  (random) => ({ jitterMs: logUniform(random, 1, 300) }),
  () => ({ outage: true }),
  () => ({ held: true }),
  () => ({ echo: true }),
];

function drawEnd(random: Random): EndOptions {
  return {
    clockStartMs: pick(random, [0, 1e6 * random(), 2 ** 31 - 20_000, 2 ** 32 - 20_000, 1.8e12]),
    drift: MAX_DRIFT * (2 * random() - 1),
    options: { backlogBytes: pick(random, [1100, 2048, 8192, 65_536]) },
  };
}

/** `create` makes the endpoints, so that a core with a planted fault can be flown too. */
export function fly(seed: number, durationMs: number, create?: (options: EndpointOptions) => LinkEnd) {
  const random = seededRandom(seed, "flight");
  const pair = new Pair({
    radio: profile(pick(random, RADIOS)),
    seed,
    create,
    maxChunkBytes: pick(random, [undefined, 7]),
    options: {
      key: random() < 0.25 ? randomBytes(random, Limit.KeyBytes) : undefined,
      avoidBytes: random() < 0.25 ? SIK_AVOID_BYTES : undefined,
    },
    aircraft: drawEnd(random),
    ground: drawEnd(random),
  });
  const report = { violations: pair.checker.violations, gdpBytes: 0, wdpMessages: 0, reboots: 0 };
  const ends = [pair.aircraft, pair.ground];

  function offerTraffic(end: End<LinkEnd>): () => void {
    const [gdpChance, wdpChance] = [logUniform(random, 0.02, 1), random()];
    const largestBytes = pick(random, [32, 300, Limit.GdpBytes]);
    end.onGdp = (payload) => {
      report.gdpBytes += payload.length;
    };
    end.onWdp = () => {
      report.wdpMessages++;
    };
    return pair.every(TRAFFIC_PERIOD_MS, () => {
      if (random() < gdpChance) end.sendGdp(randomBytes(random, randomInt(random, 1, largestBytes)));
      if (random() < wdpChance) {
        end.sendWdp(
          randomInt(random, 0, 3),
          randomBytes(random, Math.round(logUniform(random, 4, Limit.WdpBytes))),
        );
      }
    });
  }

  const urgent = seededRandom(seed, "urgent");
  const stops = [
    ...ends.map(offerTraffic),
    pair.every(logUniform(urgent, 200, 20_000), () =>
      pair.aircraft.sendUrgent(randomBytes(urgent, randomInt(urgent, 4, 200))),
    ),
  ];
  while (pair.nowMs < durationMs) {
    pair.heal();
    for (let count = randomInt(random, 0, 3); count > 0; count--) {
      pair.configure(pick(random, [...DIRECTIONS, "both", "both"] as const), pick(random, WEATHER)(random));
    }
    pair.run(Math.min(logUniform(random, 100, 80_000), durationMs - pair.nowMs));
    const end = pick(random, ends);
    if (random() < 0.25 && end.running) {
      end.reboot({ downMs: pick(random, [0, 300, 5000]) });
      report.reboots++;
    }
  }

  pair.heal();
  for (const stop of stops) stop();
  // One last message each way shows a link that only looks idle, and makes each end learn of the other's last reboot.
  for (const end of ends) {
    const last = randomBytes(random, 16);
    if (!pair.runUntil(() => end.sendGdp(last), DRAIN_LIMIT_MS)) {
      const message = `the ${end.role} still refuses GDP on the healed link`;
      report.violations.push({ guarantee: "G2", message, atMs: pair.nowMs, seed });
    }
  }
  pair.drain(DRAIN_LIMIT_MS);
  pair.checker.finish(pair.nowMs);
  return report;
}
