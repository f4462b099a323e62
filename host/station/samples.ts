/** What a program is shown of the aircraft's samples: the newest of each message, and runs of them. */

import type { FieldInfo } from "../../shared/messages/catalog.js";
import {
  type Entry,
  isBehind,
  type Values as JsonValues,
  type SampleTime,
  type TelemetryEntry,
} from "../entries/entry.js";
import { valuesFromJson } from "../messages/json.js";
import type { Sample } from "./typed.js";

const MAX_COLLECTED = 1_000_000;

export interface Newest extends Sample<JsonValues>, SampleTime {
  /** False once the aircraft has restarted. */
  isOfThisBoot: boolean;
}

/** By sample time, not by arrival: a backlog may come in behind a newer sample. */
export class NewestSamples extends Map<string, Newest> {
  private aircraftName: string | undefined;

  offer(name: string, sample: Sample<JsonValues> & SampleTime, isOfThisBoot = true): void {
    const { sampleMs, aircraftMs, present, values } = sample;
    if (!isBehind(sample, this.get(name)))
      this.set(name, { sampleMs, aircraftMs, present, values, isOfThisBoot });
  }

  /** Nothing of the last aircraft may pass for the next one's. */
  meet(name = ""): void {
    if (name !== (this.aircraftName ?? name)) this.clear();
    this.aircraftName = name;
  }

  endBoot(): void {
    for (const sample of this.values()) sample.isOfThisBoot = false;
  }
}

/** The samples of one message that were taken from one moment to another. */
export class SampleRun {
  toMs = Infinity;
  /** Why it is not whole. */
  flaw: string | undefined;
  /** Whether all that was sampled up to `toMs` has arrived. */
  isComplete = false;
  private readonly taken: Sample<JsonValues>[] = [];

  constructor(
    private readonly name: string,
    private readonly fromMs: number,
  ) {}

  add({ name, sampleMs, values }: TelemetryEntry): void {
    if (name !== this.name || sampleMs < this.fromMs || this.flaw) return;
    if (this.taken.push({ sampleMs, values }) > MAX_COLLECTED) this.flaw = `there are over ${MAX_COLLECTED}`;
  }

  watch(entry: Entry): void {
    if (entry.kind === "status") {
      this.isComplete ||= (entry.status.recording.completeUpToMs ?? 0) >= this.toMs;
    } else if (entry.kind === "loss" && entry.report.kind !== "possibly-lost") {
      const { gap = { fromMs: -Infinity, toMs: Infinity } } = entry;
      if (gap.toMs >= this.fromMs && gap.fromMs <= this.toMs) this.flaw ??= entry.text;
    } else if (entry.kind === "event" && entry.code === "switching") {
      this.flaw ??= "the station left the aircraft";
    }
  }

  samples(fields: readonly FieldInfo[]): Sample[] {
    return this.taken
      .filter(({ sampleMs }) => sampleMs <= this.toMs)
      .sort((a, b) => a.sampleMs - b.sampleMs)
      .map(({ sampleMs, values }) => ({ sampleMs, values: valuesFromJson(fields, values) }));
  }
}
