/** A whole flight drawn from one seed: the radio, the settings, the clocks, the traffic, the faults, the reboots and the neighbours. */

import { carriedBytesPerSecond, DEAF_PROFILES, DIRECTIONS, NO_FAULTS } from "../../hil/ether/index.js";
import { randomBytes, randomInt, seededRandom } from "../../hil/random.js";
import { Pair } from "../../hil/rig/index.js";
import { watchNonces } from "../../hil/rig/nonces.js";
import { Endpoint } from "../../shared/endpoint.js";
import { SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { Wire } from "../../shared/link/wire.js";
import { KEY, ROLES } from "./link.js";

const AWKWARD_BYTES = [Wire.Delimiter, Wire.Escape, Wire.Interrupt, 0x00, 0x03, 0xfd, 0xff];
const CLOCK_STARTS_MS = [0, 0.25, -5e6, 2 ** 16 - 2000, 2 ** 31 - 5000, 2 ** 32 - 5000, 1.8e12];
/** Fast lines get shorter storms, so that every seed costs about the same. */
const STORM_BYTES = 200_000;
const LONGEST_STORM_MS = 60_000;

const pick = (random, choices) => choices[randomInt(random, 0, choices.length - 1)];

function drawRadio(random) {
  const baud = pick(random, [2400, 9600, 57_600, 57_600, 57_600, 115_200, 921_600]);
  const radio = {
    baud,
    delayMs: pick(random, [0, 5, 20, 20, 300]),
    packetBytes: pick(random, [16, 64, 252]),
  };
  const air = {
    airBytesPerSecond: (baud / 10) * pick(random, [0.3, 0.7, 1.2]),
    bufferBytes: pick(random, [512, 1850]),
  };
  return { ...radio, ...pick(random, [{}, {}, air, { ...air, turnMs: 114, turnGapMs: 6 }]) };
}

function drawFaults(random) {
  const lagMs = () => pick(random, [50, 500, 5000, 55_000]);
  const faults = [
    () => ({ frameDrop: 0.6 * random() }),
    () => ({ frameDuplicate: 0.5 * random(), duplicateMs: lagMs() }),
    () => ({ frameReorder: 0.5 * random(), reorderMs: lagMs() }),
    () => ({ packetDrop: 0.4 * random() }),
    () => ({ packetDuplicate: 0.2 * random(), packetReorder: 0.2 * random(), reorderMs: lagMs() }),
    () => ({ bitErrorRate: 10 ** (-5 + 3 * random()) }),
    () => ({ burstsPerSecond: 5 * random(), burstMs: 50 * random() }),
    () => ({ byteLoss: 0.01 * random() }),
    () => ({ junkBytesPerSecond: 100 * random() }),
    () => ({ jitterMs: 800 * random() }),
    () => ({ outage: true }),
    () => ({ held: true }),
    () => ({ echo: true }),
  ];
  return Object.assign(
    { ...NO_FAULTS },
    ...Array.from({ length: randomInt(random, 0, 3) }, () => pick(random, faults)()),
  );
}

function drawPayload(random, length) {
  const payload = randomBytes(random, length);
  // The first bytes stay random, so that the checker can tell the messages apart.
  return random() < 0.1 ? payload.fill(pick(random, AWKWARD_BYTES), 4) : payload;
}

function startTraffic(pair, direction, random) {
  const sender = pair.sender(direction);
  const largest = pick(random, [8, 40, 300, 1024]);
  const message = () => drawPayload(random, randomInt(random, 1, largest));
  const channels = pick(random, [1, 3, 15]);
  const commandBytes = pick(random, [12, 12, 128]);
  const command = () =>
    sender.sendWdp(
      randomInt(random, 0, channels - 1),
      drawPayload(random, randomInt(random, 0, commandBytes)),
    );
  return [
    random() < (direction === "down" ? 0.6 : 0.3)
      ? sender.saturate(message)
      : pair.every(pick(random, [20, 150, 2000]), () => sender.sendGdp(message())),
    pair.every(pick(random, [10, 40, 40, 700]), command),
  ];
}

/** In half of the storms. */
function startUrgent(pair, random) {
  if (random() < 0.5) return () => undefined;
  const largest = pick(random, [8, 40, 300, 1024]);
  return pair.every(pick(random, [20, 500, 3000]), () =>
    pair.aircraft.sendUrgent(drawPayload(random, randomInt(random, 4, largest))),
  );
}

/** Switches a second aircraft and a second station on and off, each with traffic of its own. Returns their off switch. */
function startNeighbours(pair, random, roles) {
  const stops = roles.map((role) => {
    const options = role === "aircraft" ? { name: "other" } : { name: pick(random, ["own", undefined]) };
    const end = pair.add(role, { options, clockStartMs: pick(random, CLOCK_STARTS_MS) });
    const timers = [
      pair.every(100, () => end.sendWdp(0, randomBytes(random, 12))),
      pair.every(1000, () => end.sendGdp(randomBytes(random, 12))),
      pair.every(pick(random, [7000, 1e6]), () => end.reboot({ downMs: pick(random, [0, 3000]) })),
    ];
    end.reboot({ downMs: pick(random, [0, 2000, 8000]) });
    return () => {
      for (const stop of timers) stop();
      end.reboot({ downMs: Infinity });
    };
  });
  return () => {
    for (const stop of stops) stop();
  };
}

/**
 * Flies the storm and stops the traffic. The link is left broken; `drainMs` is ample time to empty it once healed.
 * Every fourth seed encrypts, and the checker sees each nonce of every end, neighbours with the same key included.
 */
export function flyStorm(
  seed,
  {
    reboots,
    tap = undefined,
    create = (options) => new Endpoint(options),
    encrypt = seed % 4 === 3,
    twoRadios = false,
  },
) {
  const random = seededRandom(seed, "storm");
  const field = seededRandom(seed, "field");
  const [duplex, deaf] = [drawRadio(random), pick(field, Object.values(DEAF_PROFILES))];
  const radio = field() < 0.3 ? deaf : duplex;
  const spare = seededRandom(seed, "second radio");
  const seconds = [drawRadio(spare), drawRadio(spare), pick(spare, Object.values(DEAF_PROFILES))];
  const secondRadio = twoRadios ? pick(spare, seconds) : undefined;
  const radios = secondRadio ? [radio, secondRadio] : [radio];
  const paths = secondRadio && radios.map(({ baud }) => ({ baud, paid: spare() < 0.15 }));
  const neighbours = pick(field, [[], [], [], [], ["aircraft"], ["ground"], ROLES]);
  const name = neighbours.length > 0 ? "own" : undefined;
  const farDrift = pick(field, [undefined, undefined, undefined, 0.15, -0.15, 0.3 * field() - 0.15]);
  const key = pick(random, [undefined, undefined, KEY]) ?? (encrypt ? KEY : undefined);
  const repeatsRandom = random() < 0.5;
  let bootCount = 0;
  const board = () => ({
    ...(repeatsRandom && { random: seededRandom(0) }),
    ...(key && { bootCount: bootCount++ }),
  });
  const backlog = () => ({ backlogBytes: pick(random, [1100, 8192, 8192, 40_000]) });
  const pair = new Pair({
    radio,
    secondRadio,
    seed,
    tap,
    create: (options) => watchNonces(create(options), (nonce) => pair.checker.encrypted(nonce, pair.nowMs)),
    maxChunkBytes: pick(random, [undefined, 1, 7]),
    chunkMs: pick(random, [2, 10, 20]),
    options: { key, encrypt, avoidBytes: pick(random, [undefined, undefined, SIK_AVOID_BYTES]) },
    aircraft: {
      clockStartMs: pick(random, CLOCK_STARTS_MS),
      drift: [farDrift, pick(random, [0, 0.02, -0.02, 0.04 * random() - 0.02])].find(Number.isFinite),
      options: {
        name,
        ...backlog(),
        ...board(),
        maxFramesPerSecond: pick(random, [undefined, undefined, 40]),
      },
    },
    ground: { clockStartMs: pick(random, CLOCK_STARTS_MS), options: { name, paths, ...backlog() } },
  });

  const stops = DIRECTIONS.flatMap((direction) =>
    startTraffic(pair, direction, seededRandom(seed, `${direction} traffic`)),
  );
  stops.push(startUrgent(pair, seededRandom(seed, "urgent")));
  stops.push(startNeighbours(pair, field, neighbours));
  const stormMs = Math.min(
    LONGEST_STORM_MS,
    (10_000 * STORM_BYTES) / Math.max(...radios.map(({ baud }) => baud)) + (twoRadios ? 10_000 : 3000),
  );
  while (pair.nowMs < stormMs) {
    pair.configure(pick(random, ["up", "down", "both"]), drawFaults(random));
    if (twoRadios) {
      pair.configure(pick(spare, ["up", "down", "both"]), drawFaults(spare), 1);
      // One radio mostly works, and the other often does not, so that the telemetry moves.
      const dying = randomInt(spare, 0, 1);
      if (spare() < 0.5) pair.configure("both", NO_FAULTS, 1 - dying);
      if (spare() < 0.5)
        pair.configure(
          pick(spare, ["up", "down", "both"]),
          { [pick(spare, ["outage", "held"])]: true },
          dying,
        );
      if (radio.baud === secondRadio.baud && spare() < 0.1) pair.ground.cables.reverse();
    }
    if (reboots && random() < 0.35) {
      const role = pick(random, ROLES);
      pair
        .end(role)
        .reboot({ downMs: pick(random, [0, 30, 1500]), options: role === "aircraft" ? board() : {} });
    }
    pair.run((stormMs / 4) * random() ** 2);
  }
  for (const stop of stops) stop();
  const bytesPerSecond = Math.min(...radios.map((each) => carriedBytesPerSecond(each, "down")));
  return { pair, drainMs: 70_000 + (1000 * 8 * 40_000) / bytesPerSecond };
}

/** The seeds that a text names, as in `17`, `1-5000` or `891,1-600`. */
export function readSeeds(text) {
  const named = text.split(",").flatMap((part) => {
    const [, first, last = first] = /^(\d{1,6})(?:-(\d{1,6}))?$/.exec(part) ?? [];
    if (!(Number(first) <= Number(last)))
      throw new Error(`seeds must be like 17, 1-5000 or 891,1-600, and under a million, not "${text}"`);
    return Array.from({ length: Number(last) - Number(first) + 1 }, (_, at) => Number(first) + at);
  });
  return [...new Set(named)];
}

/** The seeds of a property: `count` of them, or those of KITELINE_SEEDS. */
export function seeds(count) {
  return readSeeds(process.env.KITELINE_SEEDS ?? `1-${count}`);
}
