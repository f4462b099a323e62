/** A station's recorder and publisher with no radio before them: the example aircraft's samples are made here. */

import { EventEmitter } from "node:events";
import { messages } from "../../../firmware/examples/aircraft-messages.js";
import type { Entry, EventEntry, Values } from "../../../host/entries/entry.js";
import { parseCatalog } from "../../../host/messages/parse.js";
import type { Broker } from "../../../host/mqtt/options.js";
import { Publisher } from "../../../host/mqtt/publisher.js";
import { Recorder } from "../../../host/record/recorder.js";
import { Endpoint } from "../../../shared/endpoint.js";

const CATALOG = parseCatalog(JSON.stringify(messages));
const LINK = {
  ...new Endpoint({ role: "ground", baud: 57_600 }).status(0),
  state: "up",
  problem: undefined,
} as const;

export class SimulatedStation extends EventEmitter<{ entry: [Entry] }> {
  private publisher!: Publisher;
  private lastMs = 0;
  private stream = 7;
  /** How far its clock is from the computer's. */
  clockErrorMs = 0;

  static async open(path: string, broker: Broker, name: string): Promise<SimulatedStation> {
    const station = new SimulatedStation(await Recorder.open(path));
    station.publisher = await Publisher.open(station, { broker, name });
    return station;
  }

  private constructor(private readonly recorder: Recorder) {
    super();
  }

  get recordingPath(): string {
    return this.recorder.path;
  }

  nowMs(): number {
    this.lastMs = Math.max(this.lastMs, Date.now() + this.clockErrorMs);
    return this.lastMs;
  }

  flush(): Promise<void> {
    return this.recorder.flush();
  }

  note(level: EventEntry["level"], code: string, text: string): void {
    this.add({ kind: "event", timeMs: this.nowMs(), level, code, text });
  }

  connect(name: string, stream = this.stream): void {
    this.stream = stream;
    this.add({ kind: "aircraft", timeMs: this.nowMs(), aircraft: { name }, stream });
    this.add({ kind: "definitions", timeMs: this.nowMs(), catalog: CATALOG, live: true });
    this.tellStatus();
  }

  tellStatus(): void {
    const recording = { path: this.recordingPath, sizeBytes: this.recorder.sizeBytes };
    const status = { state: "up", port: "simulated", link: LINK, recording } as const;
    this.add({ kind: "status", timeMs: this.nowMs(), status });
  }

  /** Message `index` of the aircraft's stream: by default, a `flight`. */
  sample(index: number, name = "flight", values = flightValues(index)): void {
    const timeMs = this.nowMs();
    const id = { stream: this.stream, index };
    this.add({ kind: "telemetry", timeMs, name, id, catalogId: CATALOG.id, sampleMs: timeMs, values });
  }

  async close(): Promise<void> {
    await this.recorder.close();
    await this.publisher.close();
  }

  private add(entry: Entry): void {
    if (this.recorder.closed) return;
    this.recorder.append(entry);
    this.emit("entry", entry);
  }
}

function flightValues(index: number): Values {
  const wave = (period: number, size: number, middle = 0): number =>
    Number((middle + size * Math.sin(index / period)).toFixed(2));
  return {
    roll: wave(180, 30),
    pitch: wave(290, 9),
    heading: (index % 3600) / 10,
    altitude: wave(9000, 40, 70),
    airspeed: wave(2400, 4, 18),
    climb: wave(290, 2),
    throttle: Math.round(wave(700, 20, 60)),
    mode: "manual",
  };
}
