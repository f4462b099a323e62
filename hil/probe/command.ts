/** `kiteline hil probe`. */
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { type LinkFlags, linkOptionsOf } from "../../host/cli/link-options.js";
import { closePort, openPort, type Port } from "../../host/transport/port.js";
import { type Direction, opposite, uartBytesPerSecond } from "../ether/index.js";
import { prepareOutputs } from "../report/output.js";
import { tidy } from "../scenario/quantities.js";
import { probe } from "./probe.js";
import { measurementLines, profileYaml } from "./profile.js";
import type { Arrival, RadioPair } from "./trial.js";

/** Bytes that may arrive unasked, as a share of what the UART carries. A socket has no such limit of its own. */
const MAX_ARRIVAL_SHARE = 4;
const NOTABLE_LAG_MS = 30;

interface ProbeFlags extends LinkFlags {
  baud: number;
  seconds: number;
  floodSeconds: number;
  out?: string;
  json?: boolean;
}

export async function runProbe(ground: string, aircraft: string, options: ProbeFlags): Promise<void> {
  if (ground === aircraft)
    throw new Error(`${ground} is named twice; the probe needs both radios, each on its own port`);
  const { avoidBytes, dutyCycle } = linkOptionsOf(options);
  if (dutyCycle)
    throw new Error(
      "the probe floods the air, and cannot keep to a duty cycle; use dummy loads, and leave it out",
    );
  prepareOutputs([options.out]);
  const { baud } = options;
  const ports: Partial<Record<Direction, Port>> = {};
  const arrivals: Record<Direction, Arrival[]> = { up: [], down: [] };
  const startMs = performance.now();
  let lost: string | undefined;
  let lagMs = 0;
  const pair: RadioPair = {
    baud,
    nowMs: () => performance.now() - startMs,
    sleep: async (ms) => {
      const dueMs = pair.nowMs() + ms;
      await sleep(ms);
      lagMs = Math.max(lagMs, pair.nowMs() - dueMs);
      if (lost) throw new Error(lost);
    },
    write: (direction, bytes) => ports[direction]?.write(bytes),
    take: (direction) => arrivals[direction].splice(0),
  };
  async function open(address: string, direction: Direction): Promise<void> {
    const port = await openPort(address, baud);
    ports[direction] = port;
    let arrivedBytes = 0;
    port.on("data", (bytes: Buffer) => {
      arrivedBytes += bytes.length;
      if (arrivedBytes > MAX_ARRIVAL_SHARE * uartBytesPerSecond(baud) * (1 + pair.nowMs() / 1000))
        lost ??= `more arrives on ${address} than ${baud} baud can carry; stop whatever else sends on it`;
      else arrivals[opposite(direction)].push({ atMs: pair.nowMs(), bytes });
    });
    port.on("close", () => {
      lost ??= `${address} closed during the probe; check its cable`;
    });
  }
  try {
    await open(ground, "up");
    await open(aircraft, "down");
    const measurement = await probe(pair, {
      steadyMs: options.seconds * 1000,
      floodMs: options.floodSeconds * 1000,
      avoidBytes,
      onStep: (step) => console.error(`Measuring ${step}`),
    });
    if (lagMs > NOTABLE_LAG_MS) {
      console.error(
        `This computer held the probe up for ${Math.round(lagMs)} ms, so jitter and buffer may read high.`,
      );
    }
    const rounded = (_key: string, value: unknown): unknown =>
      typeof value === "number" && !Number.isInteger(value) ? tidy(value, 4) : (value ?? null);
    console.log(
      options.json ? JSON.stringify(measurement, rounded) : measurementLines(measurement).join("\n"),
    );
    if (options.out)
      writeFileSync(options.out, profileYaml(measurement, `Measured between ${ground} and ${aircraft}`));
  } finally {
    await Promise.all(Object.values(ports).map(closePort));
  }
}
