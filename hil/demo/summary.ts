/** What a demo flight came to. */

import type { Entry, OutcomeEntry } from "../../host/entries/entry.js";
import { mavlinkFrames } from "../../host/mavlink/frames.js";
import type { Station } from "../../host/station/station.js";
import { type ChipFigures, describeChip } from "../board/pico/pico.js";
import type { DirectionTotals } from "./aircraft.js";
import type { LogFeed } from "./log-feed.js";
import type { Flow } from "./trace.js";

export interface Summary {
  ok: boolean;
  /** Why it is not ok. */
  failures: string[];
  /** Data that was lost though no guarantee broke, and why. */
  losses: string[];
  /** What would trouble the real board. */
  warnings: string[];
  aircraft: string;
  radio: string;
  seed: number;
  seconds: number;
  /** Decoded samples that came by GDP. */
  samples: number;
  commands: Record<OutcomeEntry["outcome"], number>;
  /** `skipped` says what part of the log was no whole frame. */
  input?: { frames: number; framesOffered: number; framesArrived: number; skipped?: string };
  down: DirectionTotals;
  up: DirectionTotals;
  chip?: ChipFigures;
}

/** Counts what the station's user saw, which is a layer above the messages that the trace counts. */
export class Tally {
  samples = 0;
  framesArrived = 0;
  /** The frames that the bridge says its backlog had no room for. */
  framesRefused = 0;
  private samplesRefused = 0;
  private hasRestarted = false;
  readonly commands: Summary["commands"] = { done: 0, refused: 0, expired: 0, unknown: 0 };

  constructor(private readonly station: Station) {
    station.on("entry", (entry) => this.take(entry));
  }

  /** `log` is what was played to the bridge, if anything was. */
  losses(log: LogFeed | undefined, down: Flow): string[] {
    const missed = this.station.listening ? down.gdpAccepted - down.gdpDelivered : 0;
    const losses = [
      missed > 0 &&
        `${missed} of ${down.gdpAccepted} messages were lost: the project broadcasts, so none is sent again`,
      log && this.framesLost(log),
      !log &&
        this.samplesRefused > 0 &&
        `${this.samplesRefused} samples were lost: the app sent more than this radio carried, so its backlog refused them`,
      !log && this.hasRestarted && "whatever the aircraft had not yet sent when it restarted was lost",
    ];
    return losses.filter((text) => typeof text === "string");
  }

  private framesLost({ framesOffered, bytesPerSecond }: LogFeed): string | false {
    const lost = framesOffered - this.framesArrived;
    const refused = Math.min(lost, this.framesRefused);
    const causes = [
      refused > 0 &&
        `the log offers ${bytesPerSecond} B/s, more than this radio carried, so the aircraft's backlog refused ${refused}`,
      lost > refused &&
        `${lost - refused} were lost ${this.hasRestarted ? "in a reboot, or " : ""}before the bridge read them`,
    ];
    return lost > 0 && `${lost} of ${framesOffered} frames were lost: ${causes.filter(Boolean).join("; ")}`;
  }

  private take(entry: Entry): void {
    if (entry.kind === "outcome") this.commands[entry.outcome]++;
    if (entry.kind === "loss" && entry.report.kind === "refused") this.samplesRefused += entry.report.count;
    if (entry.kind === "loss" && entry.report.kind === "stream-ended") this.hasRestarted = true;
    if (entry.kind === "telemetry" && entry.name === "bridge")
      this.framesRefused = Number(entry.values.dropped);
    if (entry.kind !== "telemetry" || !entry.id) return;
    this.samples++;
    const message = this.station.catalog?.messages.find(({ name }) => name === entry.name);
    if (message) this.framesArrived += mavlinkFrames(message, entry.values).length;
  }
}

export function describeSummary(summary: Summary): string[] {
  const { down, up, input, commands } = summary;
  const [dropped, packets] = [down.packetsDropped + up.packetsDropped, down.packets + up.packets];
  const outcomes = Object.entries(commands).filter(([, count]) => count > 0);
  const held = `${summary.losses.length > 0 ? "DATA WAS LOST, though " : ""}every guarantee held`;
  const rows = {
    Aircraft: summary.aircraft,
    Chip: summary.chip && describeChip(summary.chip),
    Radio: `${summary.radio}, seed ${summary.seed}, ${summary.seconds} s`,
    Faults: `${dropped} of ${packets} packets dropped, ${down.bitsFlipped + up.bitsFlipped} bits flipped`,
    "Telemetry (GDP)": `${down.gdpDelivered} of ${down.gdpAccepted} messages arrived`,
    "Flight log": input && `${input.framesArrived} of ${input.framesOffered} frames arrived`,
    "Skipped in it": input?.skipped,
    "Live values (WDP)": down.wdpSent > 0 && `${down.wdpDelivered} of ${down.wdpSent} arrived`,
    "Sticks (WDP)": up.wdpSent > 0 && `${up.wdpDelivered} of ${up.wdpSent} arrived`,
    "Commands (GDP)": outcomes.map(([outcome, count]) => `${count} ${outcome}`).join(", "),
    Result: summary.ok ? held : "FAILED",
  };
  return [
    ...Object.entries(rows).flatMap(([label, text]) => (text ? `${label.padEnd(18)} ${text}` : [])),
    ...[...summary.failures, ...summary.losses, ...summary.warnings].map((text) => `  ${text}`),
  ];
}
