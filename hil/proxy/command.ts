/** `kiteline hil proxy`. */

import { createInterface } from "node:readline";
import { printable } from "../../host/printable.js";
import { onInterrupt } from "../../host/signals.js";
import { DEFAULT_DIRECTION, DIRECTIONS, type Direction, type DirectionSettings } from "../ether/index.js";
import { CaptureWriter } from "../report/capture.js";
import { prepareOutputs } from "../report/output.js";
import { describeSettings, loadRadio, showSettings } from "../scenario/radio.js";
import { parseAdjustment } from "./adjustment.js";
import { EtherProxy, type ProxyCounters } from "./proxy.js";
import { openSide, type Side } from "./sides.js";

interface ProxyOptions {
  radio: string;
  baud?: number;
  set?: string[];
  seed: number;
  delimiter?: number;
  pace: boolean;
  capture?: string;
  json?: boolean;
}

type Say = (data: object, lines: string[]) => void;

export async function runProxy(ground: string, aircraft: string, options: ProxyOptions): Promise<void> {
  const chosen = loadRadio(options.radio);
  const radio = { ...chosen, baud: options.baud ?? chosen.baud };
  const adjustments = (options.set ?? []).map((line) => parseAdjustment(line, radio));
  prepareOutputs([options.capture], [options.radio]);
  const capture = options.capture ? new CaptureWriter(options.capture) : undefined;
  const { seed, delimiter, pace: paced } = options;
  const proxy = new EtherProxy({ radio, seed, delimiter, paced, tap: (event) => capture?.add(event) });
  for (const { direction, settings } of adjustments) proxy.configure(direction, settings);

  const say: Say = (data, lines) => {
    for (const line of options.json ? [JSON.stringify(data)] : lines) console.log(printable(line));
  };
  const complain = (text: string): void => console.error(printable(`kiteline: ${text}`));
  let finish: (lost?: string) => void = () => {};
  const finished = new Promise<string | undefined>((resolve) => {
    finish = resolve;
  });
  const sides: Side[] = [];
  const open = (address: string, direction: Direction): Promise<Side> =>
    openSide(address, radio.baud, (stream) => proxy.attach(direction, stream), finish);
  const releaseSignals = onInterrupt(() => finish());
  try {
    sides.push(await open(ground, "up"));
    sides.push(await open(aircraft, "down"));
    const addresses = { ground: sides[0].address, aircraft: sides[1].address, baud: radio.baud };
    say(addresses, [
      `ground ${addresses.ground} <-> aircraft ${addresses.aircraft}, at ${radio.baud} baud${radio.deaf ? ", each deaf while it sends" : ""}`,
    ]);
    saySettings(proxy, say);
    // The end of the input is no reason to stop: a proxy in the background has none.
    const input = createInterface({ input: process.stdin }).on("line", (line) => {
      try {
        if (/^\s*(quit|exit)\s*$/i.test(line)) finish();
        else obey(line.trim(), proxy, say);
      } catch (error) {
        complain((error as Error).message);
      }
    });
    const lost = await finished;
    input.close();
    process.stdin.destroy();
    obey("stats", proxy, say);
    if (lost) throw new Error(lost);
  } finally {
    releaseSignals();
    await proxy.close();
    await Promise.all(sides.map((side) => side.close()));
    const incomplete = capture?.close();
    if (incomplete) complain(incomplete);
  }
}

function obey(line: string, proxy: EtherProxy, say: Say): void {
  if (line === "") return;
  if (line.toLowerCase() === "stats") {
    const counters = proxy.counters();
    const lines = DIRECTIONS.map((direction) => countersLine(direction, counters[direction]));
    say({ counters }, lines);
  } else if (line.toLowerCase() === "show") {
    saySettings(proxy, say);
  } else {
    const { direction, settings } = parseAdjustment(line, proxy.radio);
    proxy.configure(direction, settings);
    saySettings(proxy, say);
  }
}

function saySettings(proxy: EtherProxy, say: Say): void {
  const [up, down] = DIRECTIONS.map((direction): Partial<DirectionSettings> => {
    const all = Object.entries(proxy.ether.settings(direction));
    return Object.fromEntries(
      all.filter(([name, value]) => value !== DEFAULT_DIRECTION[name as keyof DirectionSettings]),
    );
  });
  say({ settings: { up: showSettings(up), down: showSettings(down) } }, [
    `up: ${describeSettings(up) || "direct"}`,
    `down: ${describeSettings(down) || "direct"}`,
  ]);
}

function countersLine(direction: Direction, counters: ProxyCounters): string {
  const { packets, frames } = counters;
  const damage = Object.entries({
    "bits flipped": counters.bitsFlipped,
    bursts: counters.bursts,
    "bytes lost": counters.bytesLost,
    "junk bytes": counters.junkBytes,
    "bytes in an outage": counters.bytesInOutage,
    "bytes overflowed": counters.bytesOverflowed,
    "bytes unread": counters.bytesUnread,
    collisions: counters.collisions,
    "packets dropped": packets.dropped,
    "packets duplicated": packets.duplicated,
    "packets reordered": packets.reordered,
    "frames dropped": frames.dropped,
    "frames duplicated": frames.duplicated,
    "frames reordered": frames.reordered,
  }).flatMap(([name, count]) => (count > 0 ? `${count} ${name}` : []));
  const totals = `${direction}: ${counters.bytesWritten} bytes in, ${counters.bytesDelivered} out`;
  return [totals, ...damage].join(", ");
}
