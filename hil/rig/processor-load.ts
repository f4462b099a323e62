/**
 * Estimates what the link's own work would take of a board's processor, which a stand-in cannot show: its code takes
 * no time. The costs are fitted to the loads of docs/internals/board-performance.md, in instructions.
 */
import { boardNamed } from "../../host/build/boards.js";
import type { Entry } from "../../host/entries/entry.js";
import type { Station } from "../../host/station/station.js";
import type { BoardTraits } from "./project-board.js";

const COSTS = {
  kernel: { second: 7_500_000, byte: 2400, control: 370_000, message: 47_000, sample: 78_000 },
  none: { second: 9_000_000, byte: 2600, control: 530_000, message: 100_000, sample: 286_000 },
};
/** A Pico's, at 84 MHz. */
const INSTRUCTIONS_PER_CYCLE = 60 / 84;
/** The others' processors have not been measured. */
const MEGAHERTZ: Record<string, number> = {
  pico: 84,
  wifi: 100,
  original: 72,
  mdbt42q: 64,
  puckjs: 64,
  pixljs: 64,
  joltjs: 64,
};
/** The app has its samples to take as well, so from here on most of the processor is gone. */
const WARN_SHARE = 0.4;
const LEAST_SPAN_MS = 3000;

export class ProcessorLoad {
  private samples = 0;
  /** Those without a definition. */
  private messages = 0;
  private controls = 0;
  private bytes = 0;
  /** What the ground's present boot has counted. */
  private bytesReceived = 0;
  private firstMs = Infinity;
  private lastMs = -Infinity;

  constructor(private readonly traits: BoardTraits) {}

  take(entry: Entry): void {
    if (entry.kind === "control") this.controls++;
    if (entry.kind === "loss" && entry.report.kind === "refused") this.samples += entry.report.count;
    if (entry.kind === "status") {
      const { bytesReceived } = entry.status.link.counters;
      this.bytes += bytesReceived - (bytesReceived < this.bytesReceived ? 0 : this.bytesReceived);
      this.bytesReceived = bytesReceived;
    }
    if (entry.kind !== "telemetry" && !(entry.kind === "raw" && entry.direction === "down")) return;
    this[entry.kind === "telemetry" ? "samples" : "messages"]++;
    const takenMs = entry.kind === "telemetry" ? entry.sampleMs : entry.timeMs;
    this.firstMs = Math.min(this.firstMs, takenMs);
    this.lastMs = Math.max(this.lastMs, takenMs);
  }

  /** The mean share of the flight so far. Undefined for a board without figures, and at first. */
  share(): number | undefined {
    const { name = "pico", kernels } = this.traits;
    const seconds = (this.lastMs - this.firstMs) / 1000;
    if (!MEGAHERTZ[name] || seconds < LEAST_SPAN_MS / 1000) return undefined;
    const costOf = (kernel: string) =>
      !this.traits.name || kernels.includes(kernel) ? COSTS.kernel : COSTS.none;
    const cost = costOf("line");
    const work =
      this.samples * costOf("pack").sample +
      this.messages * cost.message +
      this.controls * cost.control +
      this.bytes * cost.byte;
    return (cost.second + work / seconds) / (1e6 * MEGAHERTZ[name] * INSTRUCTIONS_PER_CYCLE);
  }

  warning(): string | undefined {
    const share = this.share() ?? 0;
    if (share < WARN_SHARE) return undefined;
    const rate = Math.round((1000 * (this.samples + this.messages)) / (this.lastMs - this.firstMs));
    const { title } = boardNamed(this.traits.name ?? "pico");
    return `at ${rate} samples a second, the link's own work would take about ${Math.round(100 * share)}% of the ${title}'s processor, before the app's; send fewer, or several in one message`;
  }
}

/** Follows a station, and gives it the first warning as an event. */
export function watchLoad(station: Pick<Station, "on" | "note">, traits: BoardTraits): ProcessorLoad {
  const load = new ProcessorLoad(traits);
  let hasWarned = false;
  station.on("entry", (entry) => {
    load.take(entry);
    const warning = entry.kind === "status" && !hasWarned && load.warning();
    if (!warning) return;
    hasWarned = true;
    station.note("warning", "processor-load", `On a real board: ${warning}`);
  });
  return load;
}
