/** The same sensor samples through Kiteline, MAVLink 2 and KCP, as fast as each will carry them. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { packageRoot } from "../../../host/package-root.js";
import { decodeText } from "../../../host/text.js";
import { DELIMITER } from "../../../shared/link/wire.js";
import { profile, type Radio } from "../../ether/index.js";
import { table } from "../../markdown.js";
import { seededRandom } from "../../random.js";
import { BoardEnd, virtualBoard } from "../../rig/board-end.js";
import { End } from "../../rig/end.js";
import { Rig } from "../../rig/rig.js";
import { TypedEndpoint } from "../../rig/typed-endpoint.js";
import { kcpLink, tuneKcp } from "./kcp.js";
import type { KcpClass } from "./kcp-end.js";
import { measureMavlink } from "./mavlink.js";
import { measureGoodput, RUN_MS } from "./measure.js";

export const SAMPLE_RADIOS = ["clean", "ber-1e-4", "erase-5", "sik", "hc12-9600", "e32-2.4k"];

const FIELDS = 9;
/** The time, as 32 bits, and the fields. */
const PLAIN_SAMPLE_BYTES = 4 + 2 * FIELDS;
const MADE_UP_SAMPLES = 3000;
const MAX_SAMPLES = 20_000;
/** The standard deviation of each made-up field's noise. */
const NOISE = 8;
const SEED = 1;

export interface SampleFigures {
  radio: string;
  /** Samples that arrived, a second. */
  kiteline: number;
  kcp: number | undefined;
  mavlink: number;
  /** MAVLink alone loses samples. */
  mavlinkLostPercent: number;
}

/** Nine fields a sample, one after another: slow swings under noise, as from an inertial sensor. */
export function madeUpSamples(): Int16Array {
  const random = seededRandom(SEED, "samples");
  const noise = (): number =>
    NOISE * Math.sqrt(-2 * Math.log1p(-random())) * Math.cos(2 * Math.PI * random());
  return Int16Array.from({ length: MADE_UP_SAMPLES * FIELDS }, (_, at) => {
    const [row, field] = [Math.floor(at / FIELDS), at % FIELDS];
    return Math.round(500 * Math.sin((2 * Math.PI * row * (field + 1)) / MADE_UP_SAMPLES) + noise());
  });
}

export interface Reading {
  atMs: number;
  values: number[];
}

/** The first 20,000 rows of a CSV file whose columns are a time and nine whole numbers of 16 bits. */
export function readReadings(path: string): Reading[] {
  const rows = decodeText(readFileSync(path))
    .split(/\r?\n/)
    .map((line, at) => ({ line: at + 1, cells: line.split(/[,;\t]/) }))
    .filter(({ cells }, at) => cells.slice(1).join("").trim() !== "" && (at > 0 || !/[a-z]/i.test(cells[1])));
  if (rows.length === 0) throw new Error(`${path} has no rows of a time and ${FIELDS} numbers`);
  return rows.slice(0, MAX_SAMPLES).map(({ line, cells }) => {
    const [atMs, ...values] = cells.map((cell) => (cell.trim() === "" ? NaN : Number(cell)));
    if (values.length === FIELDS && values.every((value) => Int16Array.of(value)[0] === value))
      return { atMs, values };
    throw new Error(`${path}:${line}: a row must be a time and ${FIELDS} whole numbers of 16 bits`);
  });
}

export function readSamples(path: string): Int16Array {
  return Int16Array.from(readReadings(path).flatMap(({ values }) => values));
}

export async function measureSamples(
  name: string,
  samples: Int16Array,
  Kcp?: KcpClass,
  runMs = RUN_MS,
): Promise<SampleFigures> {
  const radio = profile(name);
  const rows = Array.from({ length: samples.length / FIELDS }, (_, at) =>
    samples.subarray(at * FIELDS, (at + 1) * FIELDS),
  );
  const { sent, arrived } = measureMavlink(radio, rows, SEED, runMs);
  // KCP does not look at what it carries, so only the size matters.
  const kcp = Kcp && kcpLink(Kcp, tuneKcp(Kcp, radio, PLAIN_SAMPLE_BYTES), radio, SEED);
  return {
    radio: name,
    kiteline: (1000 * (await countKitelineSamples(radio, rows, runMs))) / runMs,
    kcp: kcp && measureGoodput(kcp, PLAIN_SAMPLE_BYTES, runMs) / PLAIN_SAMPLE_BYTES,
    mavlink: (1000 * arrived) / runMs,
    mavlinkLostPercent: 100 * (1 - arrived / sent),
  };
}

export function samplesTable(figures: readonly SampleFigures[]): string {
  return table(
    ["radio", "Kiteline", "MAVLink 2 (share lost)", "KCP, tuned"],
    figures.map(({ radio, kiteline, mavlink, mavlinkLostPercent, kcp }) => [
      radio,
      kiteline.toFixed(1),
      `${mavlink.toFixed(1)} (${mavlinkLostPercent.toFixed(1)}%)`,
      kcp?.toFixed(1) ?? "not run",
    ]),
  );
}

export class SilentBoard extends BoardEnd {
  protected hear(line: string): void {
    this.died(`it printed "${line}"`);
  }

  protected died(reason: string): void {
    throw new Error(`the benchmark's app failed: ${reason}`);
  }
}

/** An ordinary typed app with a board's default settings. Each sample must arrive exactly, and in its turn. */
async function countKitelineSamples(radio: Radio, rows: Int16Array[], runMs: number): Promise<number> {
  const { baud } = radio;
  const entry = join(packageRoot(), "hil/benchmarks/link/firmware/imu.ts");
  const { code } = await bundleFirmware({ entry, settings: { baud } });
  const rig = new Rig({ radio, seed: SEED, delimiter: DELIMITER });
  let count = 0;
  const create = (options: ConstructorParameters<typeof TypedEndpoint>[0]): TypedEndpoint =>
    new TypedEndpoint(options, {
      onMessage(message) {
        if (message.kind !== "sample") return;
        if (Object.values(message.values).join() !== rows[count++ % rows.length].join()) {
          throw new Error(`Kiteline delivered sample ${count - 1} wrong`);
        }
      },
    });
  rig.parties.up = new End("ground", { rig, witness: undefined, create }, { baud }, {});
  const program = `globalThis.ROWS = ${JSON.stringify(rows.map((row) => [...row]))}; ${code}`;
  await new SilentBoard(rig).plugIn((wires) => virtualBoard(rig, wires, program, baud));
  rig.run(runMs);
  return count;
}
