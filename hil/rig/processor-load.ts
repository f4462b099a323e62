/**
 * Estimates what the link's own work would take of a board's processor, which a stand-in cannot show: its code takes
 * no time. The costs are fitted to the loads of docs/internals/board-performance.md, in instructions.
 */
import { boardNamed } from "../../host/build/boards.js";
import type { Entry } from "../../host/entries/entry.js";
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
const LEAST_SECONDS = 3;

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

  constructor(
    private readonly traits: BoardTraits,
    station: { on(event: "entry", listener: (entry: Entry) => void): void },
  ) {
    station.on("entry", (entry) => this.take(entry));
  }

  private take(entry: Entry): void {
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

  /** One, if the mean share of the flight so far is large. None for a board without figures, or at first. */
  warnings(): string[] {
    const { name = "pico", kernels } = this.traits;
    const seconds = (this.lastMs - this.firstMs) / 1000;
    if (!MEGAHERTZ[name] || seconds < LEAST_SECONDS) return [];
    const costOf = (kernel: string) =>
      !this.traits.name || kernels.includes(kernel) ? COSTS.kernel : COSTS.none;
    const cost = costOf("line");
    const work =
      this.samples * costOf("pack").sample +
      this.messages * cost.message +
      this.controls * cost.control +
      this.bytes * cost.byte;
    const share = (cost.second + work / seconds) / (1e6 * MEGAHERTZ[name] * INSTRUCTIONS_PER_CYCLE);
    if (share < WARN_SHARE) return [];
    const rate = Math.round((this.samples + this.messages) / seconds);
    const part = `about ${Math.round(100 * share)}% of the ${boardNamed(name).title}'s processor`;
    return [
      `at ${rate} samples a second, the link's own work would take ${part}, before the app's; send fewer, or several in one message`,
    ];
  }
}
