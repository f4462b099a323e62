/** What a saturated fast link costs the ground's endpoint, and whether that grows with the flight. */

import { Endpoint } from "../../../shared/endpoint.js";
import { PROFILES, uartBytesPerSecond } from "../../ether/index.js";
import { randomBytes, seededRandom } from "../../random.js";
import { type LinkEnd, Pair } from "../../rig/index.js";
import { liveMemoryBytes } from "./memory.js";
import { GROUND_CPU_TARGET_PERCENT } from "./targets.js";

const RADIO = { ...PROFILES["ber-1e-5"], baud: 921_600 };
const MESSAGE_BYTES = 32;
const COMMAND_BYTES = 12;
const COMMAND_PERIOD_MS = 40;
/** Shares of the flight at which it is sampled. */
const CHECKPOINTS = [0.1, 0.2, 0.5, 1];
/** More growth than this, from the first checkpoint to the last, is a leak and not the collector's noise. */
const FLAT_MEMORY_BYTES = 1 << 20;

/** Goodput and processor time cover the stretch since the checkpoint before. */
export interface GroundSample {
  minutes: number;
  messages: number;
  goodput: number;
  /** The ground endpoint's processor time, in percent of the flight's time. */
  cpuPercent: number;
  /** Live heap and buffers of the whole simulation: both endpoints and the ether. */
  memoryBytes: number;
}

export function measureGround(flightMinutes: number): GroundSample[] {
  const clock = { spentMs: 0 };
  const pair = new Pair<LinkEnd>({
    radio: RADIO,
    seed: 1,
    check: false,
    create: (options) =>
      options.role === "ground" ? timed(new Endpoint(options), clock) : new Endpoint(options),
  });
  const random = seededRandom(pair.seed, "telemetry");
  let messages = 0;
  pair.ground.onGdp = () => messages++;
  pair.aircraft.saturate(() => randomBytes(random, MESSAGE_BYTES));
  pair.every(COMMAND_PERIOD_MS, () => pair.ground.sendWdp(0, randomBytes(random, COMMAND_BYTES)));

  return CHECKPOINTS.map((share) => {
    const stretchMs = share * flightMinutes * 60_000 - pair.nowMs;
    const before = { messages, cpu: process.cpuUsage(), wallMs: performance.now() };
    clock.spentMs = 0;
    pair.run(stretchMs);
    const { user, system } = process.cpuUsage(before.cpu);
    // Its share of the process's processor time, so that other work on the machine does not count.
    const cpuMs = ((user + system) / 1000) * (clock.spentMs / (performance.now() - before.wallMs));
    const bytesPerSecond = (1000 * (messages - before.messages) * MESSAGE_BYTES) / stretchMs;
    return {
      minutes: share * flightMinutes,
      messages,
      goodput: (100 * bytesPerSecond) / uartBytesPerSecond(RADIO.baud),
      cpuPercent: (100 * cpuMs) / stretchMs,
      memoryBytes: liveMemoryBytes(),
    };
  });
}

export function missedGroundTargets(samples: readonly GroundSample[]): string[] {
  const missed = samples
    .filter(({ cpuPercent }) => cpuPercent >= GROUND_CPU_TARGET_PERCENT)
    .map(
      ({ minutes, cpuPercent }) =>
        `ground, up to minute ${minutes}: ${cpuPercent.toFixed(1)}% of a core, target ${GROUND_CPU_TARGET_PERCENT}%`,
    );
  const grownBytes = samples[samples.length - 1].memoryBytes - samples[0].memoryBytes;
  if (grownBytes > FLAT_MEMORY_BYTES)
    missed.push(`ground: memory grew by ${grownBytes} bytes, and should be flat`);
  return missed;
}

function timed(end: LinkEnd, clock: { spentMs: number }): LinkEnd {
  const time = <T>(call: () => T): T => {
    const startMs = performance.now();
    const result = call();
    clock.spentMs += performance.now() - startMs;
    return result;
  };
  return {
    sendWdp: (channel, payload, nowMs) => time(() => end.sendWdp(channel, payload, nowMs)),
    sendGdp: (payload, nowMs) => time(() => end.sendGdp(payload, nowMs)),
    receive: (bytes, nowMs) => time(() => end.receive(bytes, nowMs)),
    poll: (nowMs) => time(() => end.poll(nowMs)),
    nextPollMs: () => time(() => end.nextPollMs()),
  };
}
