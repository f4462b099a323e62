/** The ground's side of a run: an `Endpoint` on a clock of its own, the uplink's traffic, and what it sees. */
import { Endpoint } from "../../shared/endpoint.js";
import type { LinkProblem, LinkStatus, MessageId } from "../../shared/types.js";
import { type Random, seededRandom } from "../random.js";
import { type Scenario, SERVICES, type Service, type Stream } from "../scenario/scenario.js";
import type { Journal } from "./journal.js";
import { firstId, type Messages } from "./messages.js";
import { SABOTAGES, type SabotageName } from "./sabotage.js";

const SATURATE_EVERY_MS = 20;
/** Ends a saturating burst even if the endpoint never pushes back. */
const MAX_BURST = 1024;
const STATUS_EVERY_MS = 250;
/** Every link starts in silence, so problems count only from here on. */
const FIRST_CONTACT_MS = 2000;
/** Keeps time moving where two clocks round differently. */
const LEAST_STEP_MS = 0.001;

export interface GroundOptions {
  scenario: Scenario;
  seed: number;
  key: Uint8Array | undefined;
  sabotage?: SabotageName;
  messages: Messages;
  journal: Journal;
}

export class Ground {
  /** The latest, sampled four times a second. Undefined while the ground is off. */
  status: LinkStatus | undefined;
  readonly problems = new Set<LinkProblem>();
  /** The live stream of each of the aircraft's boots that the ground met. */
  readonly aircraftBoots = new Set<number>();
  boardOverflows = 0;
  /** The highest id of the bench's GDP messages that arrived. */
  lastGdpId = firstId("down", "gdp") - 1;
  /** GDP bytes that arrived, with the most that their headers can have taken in the sender's backlog. */
  drainedBytes = 0;
  private endpoint: Endpoint | undefined;
  private readonly random: Random;
  /** The last message of each stream, as a recorder would have stored it. */
  private readonly stored = new Map<number, MessageId>();
  private readonly sources: { service: Service; stream: Stream; id: number; dueMs: number }[] = [];
  private nowMs = 0;
  private powerOnAtMs = 0;
  private statusDueMs = 0;

  constructor(private readonly options: GroundOptions) {
    const { scenario, seed } = options;
    this.random = seededRandom(seed, "ground");
    const phase = seededRandom(seed, "uplink traffic");
    for (const service of SERVICES) {
      const stream = scenario.traffic.up[service];
      // Numbered messages could mean anything to an app, so it is sent only what the scenario spells out.
      if (!stream || (scenario.app && !stream.payload)) continue;
      this.sources.push({ service, stream, id: firstId("up", service), dueMs: phase() * periodMs(stream) });
    }
  }

  powerOff(nowMs: number, untilMs: number): void {
    if (this.endpoint) this.options.journal.add({ type: "reboot", role: "ground", atMs: nowMs });
    this.endpoint = this.status = undefined;
    this.powerOnAtMs = Math.max(this.powerOnAtMs, untilMs);
  }

  stopTraffic(): void {
    this.sources.length = 0;
  }

  /** Takes what has arrived, sends what is due, and returns the bytes to write. */
  step(received: Uint8Array | undefined, nowMs: number): Uint8Array | undefined {
    this.nowMs = nowMs;
    if (nowMs < this.powerOnAtMs) return undefined;
    this.endpoint ??= this.boot();
    const { endpoint } = this;
    if (received) endpoint.receive(received, this.clockMs());
    this.sendDue(endpoint);
    if (nowMs >= this.statusDueMs) this.sampleStatus(endpoint);
    return endpoint.nextPollMs() <= this.clockMs() ? endpoint.poll(this.clockMs()) : undefined;
  }

  nextMs(): number {
    if (!this.endpoint) return this.powerOnAtMs;
    const { startMs, drift } = this.options.scenario.groundClock;
    const pollMs = Math.max(this.nowMs + LEAST_STEP_MS, (this.endpoint.nextPollMs() - startMs) / (1 + drift));
    return this.sources.reduce(
      (least, { dueMs }) => Math.min(least, dueMs),
      Math.min(pollMs, this.statusDueMs),
    );
  }

  private clockMs(): number {
    const { startMs, drift } = this.options.scenario.groundClock;
    return startMs + this.nowMs * (1 + drift);
  }

  private boot(): Endpoint {
    const { scenario, key, sabotage, journal } = this.options;
    const { backlogBytes, wdpMaxAgeMs, avoidBytes } = scenario.link;
    const honest = {
      onGdp: (payload: Uint8Array, id: MessageId) => this.delivered("gdp", 0, payload, id),
      onWdp: (channel: number, payload: Uint8Array) => this.delivered("wdp", channel, payload),
    };
    return new Endpoint({
      role: "ground",
      baud: scenario.radio.baud,
      key,
      backlogBytes,
      wdpMaxAgeMs,
      avoidBytes,
      random: this.random,
      resume: [...this.stored.values()],
      onLoss: (report) => journal.add({ type: "loss", role: "ground", report, atMs: this.nowMs }),
      onSession: ({ liveStream }) => this.aircraftBoots.add(liveStream),
      ...honest,
      ...(sabotage && SABOTAGES[sabotage].wrap(honest, () => this.nowMs, wdpMaxAgeMs)),
    });
  }

  private delivered(service: Service, channel: number, payload: Uint8Array, identity?: MessageId): void {
    const { scenario, messages, journal } = this.options;
    const sizeBytes = payload.length;
    const event = {
      type: "delivered",
      direction: "down",
      service,
      channel,
      sizeBytes,
      atMs: this.nowMs,
    } as const;
    const id = scenario.app ? undefined : messages.identify("down", service, payload);
    if (scenario.app) journal.add({ ...event, identity });
    else journal.add(id === undefined ? { ...event, payload: payload.slice() } : { ...event, id });
    if (!identity) return;
    this.stored.set(identity.stream, identity);
    this.lastGdpId = Math.max(this.lastGdpId, id ?? -1);
    this.drainedBytes += sizeBytes + 2;
  }

  private sendDue(endpoint: Endpoint): void {
    const { messages, journal } = this.options;
    const atMs = this.nowMs;
    for (const source of this.sources) {
      const { service, stream } = source;
      if (atMs < source.dueMs) continue;
      // Turns that were missed are skipped, not made up for in a burst.
      source.dueMs += periodMs(stream) * (1 + Math.floor((atMs - source.dueMs) / periodMs(stream)));
      for (let left = stream.perSecond === Infinity ? MAX_BURST : 1; left > 0; left--) {
        const payload = stream.payload?.slice() ?? messages.payload("up", service, source.id);
        const channel = stream.channel + (source.id % stream.channels);
        const taken =
          service === "gdp"
            ? endpoint.sendGdp(payload, this.clockMs())
            : endpoint.sendWdp(channel, payload, this.clockMs());
        if (!taken) {
          journal.add({ type: "refused", direction: "up", service, atMs });
          break;
        }
        journal.add({ type: "sent", direction: "up", service, id: source.id++, channel, atMs });
      }
    }
  }

  private sampleStatus(endpoint: Endpoint): void {
    this.statusDueMs = this.nowMs + STATUS_EVERY_MS;
    this.status = endpoint.status(this.clockMs());
    const counted = this.nowMs >= Math.max(FIRST_CONTACT_MS, this.options.scenario.expect.fromMs);
    if (counted && this.status.problem) this.problems.add(this.status.problem);
    this.boardOverflows = Math.max(this.boardOverflows, this.status.aircraftOverflows ?? 0);
  }
}

function periodMs(stream: Stream): number {
  return stream.perSecond === Infinity ? SATURATE_EVERY_MS : 1000 / stream.perSecond;
}
