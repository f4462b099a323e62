/** What a demo flight came to. */

import { mavlinkFrames } from "../../host/messages/mavlink.js";
import type { Entry, OutcomeEntry } from "../../host/record/entry.js";
import type { Station } from "../../host/station/station.js";
import type { DirectionFigures, Flight } from "./flight.js";

export interface Summary {
  ok: boolean;
  /** Why it is not ok. */
  failures: string[];
  aircraft: string;
  radio: string;
  seed: number;
  seconds: number;
  /** Decoded samples that came by GDP. */
  samples: number;
  commands: Record<OutcomeEntry["outcome"], number>;
  input?: { frames: number; framesOffered: number; framesArrived: number };
  down: DirectionFigures;
  up: DirectionFigures;
}

/** Counts what the station's user saw, which is a layer above the messages that the trace counts. */
export class Tally {
  samples = 0;
  framesArrived = 0;
  readonly commands: Summary["commands"] = { done: 0, refused: 0, expired: 0, unknown: 0 };

  constructor(private readonly station: Station) {
    station.on("entry", (entry) => this.take(entry));
  }

  /** A run in which nothing moved breaks no guarantee, and is no success either. */
  stalls(flight: Flight): string[] {
    const needs: [number, string][] = [[this.samples, "no telemetry arrived"]];
    if (!flight.input) needs.push([flight.figures().up.wdpDelivered, "no sticks reached the aircraft"]);
    return needs.filter(([count]) => count === 0).map(([, text]) => `nothing flowed: ${text}`);
  }

  private take(entry: Entry): void {
    if (entry.kind === "outcome") this.commands[entry.outcome]++;
    if (entry.kind !== "telemetry" || !entry.id) return;
    this.samples++;
    const message = this.station.catalog?.messages.find(({ name }) => name === entry.name);
    if (message) this.framesArrived += mavlinkFrames(message, entry.values).length;
  }
}

export function describeSummary(summary: Summary): string[] {
  const { down, up, input, commands } = summary;
  const share = (part: number, whole: number): string => `${part} of ${whole}`;
  const outcomes = Object.entries(commands).filter(([, count]) => count > 0);
  const rows: [string, string | undefined][] = [
    ["Aircraft", summary.aircraft],
    ["Radio", `${summary.radio}, seed ${summary.seed}, ${summary.seconds} s`],
    [
      "Faults",
      `${share(down.packetsDropped + up.packetsDropped, down.packets + up.packets)} packets dropped, ${down.bitsFlipped + up.bitsFlipped} bits flipped`,
    ],
    ["Telemetry (GDP)", `${share(down.gdpDelivered, down.gdpAccepted)} messages arrived`],
    ["Flight log", input && `${share(input.framesArrived, input.framesOffered)} frames arrived`],
    ["Live values (WDP)", `${share(down.wdpDelivered, down.wdpSent)} arrived`],
    ["Sticks (WDP)", input ? undefined : `${share(up.wdpDelivered, up.wdpSent)} arrived`],
    ["Commands (GDP)", outcomes.map(([outcome, count]) => `${count} ${outcome}`).join(", ") || undefined],
    ["Result", summary.ok ? "every guarantee held" : "FAILED"],
  ];
  const lines = rows.flatMap(([label, text]) => (text ? `${label.padEnd(18)} ${text}` : []));
  return [...lines, ...summary.failures.map((failure) => `  ${failure}`)];
}
