/** The ground's side of a run: the uplink's traffic, and what the ground's endpoint says of the link. */

import type { Entry } from "../../host/entries/entry.js";
import type { Recorder } from "../../host/record/recorder.js";
import { Endpoint } from "../../shared/endpoint.js";
import { describeNeighbours } from "../../shared/session/describe.js";
import type { EndpointOptions, LinkProblem, LinkStatus, MessageId } from "../../shared/types.js";
import { fromBinary, toBinary } from "../board/board.js";
import { seededRandom } from "../random.js";
import { End, longestTurnMs } from "../rig/end.js";
import type { EventLog } from "../rig/event-log.js";
import { RealTimeRig } from "../rig/real-time.js";
import { SIMULATED_EPOCH_MS } from "../rig/recording.js";
import type { Rig } from "../rig/rig.js";
import { type Scenario, SERVICES, type Service, type Stream } from "../scenario/scenario.js";
import { idOf } from "./firmware/payload.js";
import { firstId, SATURATE_EVERY_MS, type TestMessages } from "./messages.js";
import { SABOTAGES, type SabotageName } from "./sabotage.js";
import { ScriptPlayer } from "./script-player.js";
import { SequenceCheck } from "./sequence-check.js";
import { BenchStation } from "./station.js";

/** Ends a saturating burst even if the endpoint never pushes back. */
const MAX_BURST = 1024;
const STATUS_EVERY_MS = 250;
const STATUS_ENTRY_EVERY_MS = 1000;
/** Every link starts in silence, so problems count only from here on. */
const FIRST_CONTACT_MS = 2000;

export interface GroundEndOptions {
  scenario: Scenario;
  key?: Uint8Array;
  sabotage?: SabotageName;
  /** Is given the flight. Its owner closes it. */
  recorder?: Recorder;
}

export class GroundEnd {
  /** The latest, sampled four times a second. Undefined while the ground is off. */
  status: LinkStatus | undefined;
  readonly problems = new Set<LinkProblem>();
  /** The live stream of each of the aircraft's boots that the ground met. */
  readonly aircraftBoots = new Set<number>();
  readonly sequence: SequenceCheck;
  readonly station: BenchStation;
  readonly player: ScriptPlayer;
  readonly warnings = new Set<string>();
  longestTurnMs = 0;
  boardOverflows = 0;
  /** How many of its samples an app has said that its backlog or spool had no room for. */
  refusedSamples = 0;
  /** Those that arrived, but not their definitions. */
  undecodedSamples = 0;
  /** The highest id of the bench's GDP messages that arrived. */
  lastGdpId = firstId("down", "gdp") - 1;
  /** GDP bytes that arrived, with the most that their headers can have taken in the sender's backlog. */
  drainedBytes = 0;
  private readonly end: End<Endpoint>;
  /** The last message of each stream, as a recorder would have stored it. */
  private readonly stored = new Map<number, MessageId>();
  private readonly trafficStops: (() => void)[] = [];
  private powerOnAtMs = 0;
  private stalledUntilMs = 0;

  constructor(
    private readonly rig: Rig,
    private readonly eventLog: EventLog,
    private readonly messages: TestMessages,
    private readonly options: GroundEndOptions,
  ) {
    const { radio, secondRadio, link, groundClock, board, app, aircraft, script, traffic } = options.scenario;
    const { encrypt, backlogBytes, wdpMaxAgeMs, avoidBytes, dutyCycle } = link;
    // A real board's clock cannot be changed, so the ground's is put out by as much the other way.
    const rate = (1 + groundClock.drift) / (rig instanceof RealTimeRig ? 1 + board.drift : 1);
    this.sequence = new SequenceCheck(rig);
    const listens = app?.broadcast === true;
    this.station = new BenchStation(
      rig,
      rig instanceof RealTimeRig ? Date.now() : SIMULATED_EPOCH_MS,
      listens,
    );
    this.station.listeners.push((entry) => this.take(entry));
    rig.parties.up = this.end = new End(
      "ground",
      { rig, observer: eventLog, create: (given) => this.createEndpoint(given) },
      {
        ...{ role: listens ? "listener" : "ground", name: aircraft, baud: radio.baud, key: options.key },
        ...{ encrypt, backlogBytes, wdpMaxAgeMs, avoidBytes, dutyCycle },
        paths: secondRadio && [
          { baud: radio.baud, paid: link.paid === "first" },
          {
            baud: secondRadio.baud,
            paid: link.paid === "second",
            avoidBytes,
            dutyCycle: app?.secondRadio?.dutyCycle,
          },
        ],
      },
      { clockStartMs: groundClock.startMs, drift: rate - 1 },
    );
    this.end.onGdp = (payload, id) => this.delivered(payload, id);
    this.end.onLoss = (report) => this.sequence.lossReported(report);
    this.end.onSession = (session) => {
      this.aircraftBoots.add(session.liveStream);
      this.station.noteSession(session);
    };
    rig.every(STATUS_EVERY_MS, () => this.sampleStatus());
    rig.every(STATUS_ENTRY_EVERY_MS, () => this.noteStatus());
    this.player = new ScriptPlayer(rig, script, this.station, () =>
      this.end.running && rig.nowMs >= this.stalledUntilMs ? this.end.clockMs() : undefined,
    );
    for (const service of SERVICES) {
      const stream = traffic.up[service];
      // Numbered messages could mean anything to an app, so it is sent only what the scenario spells out.
      if (stream && (!app || stream.payload)) this.startTraffic(service, stream);
    }
  }

  powerOff(untilMs: number): void {
    this.status = undefined;
    this.close();
    this.powerOnAtMs = Math.max(this.powerOnAtMs, untilMs, this.rig.nowMs);
    this.end.reboot({ downMs: this.powerOnAtMs - this.rig.nowMs, remembers: true });
  }

  stall(forMs: number): void {
    this.stalledUntilMs = this.rig.nowMs + forMs;
    this.end.stall(forMs);
  }

  /** Settles the open commands, and gives up on the samples that wait for their definitions. */
  close(): void {
    this.station.closeEndpoint(this.end.clockMs());
  }

  stopTraffic(): void {
    for (const stop of this.trafficStops) stop();
  }

  private createEndpoint(honest: EndpointOptions): Endpoint {
    const { scenario, sabotage } = this.options;
    const { onGdp = () => {}, onWdp = () => {} } = honest;
    const broken =
      sabotage && SABOTAGES[sabotage].wrap({ onGdp, onWdp }, () => this.rig.nowMs, scenario.link.wdpMaxAgeMs);
    const options = { ...honest, ...broken, resume: [...this.stored.values()] };
    return scenario.app ? this.station.openEndpoint(options) : new Endpoint(options);
  }

  private take(entry: Entry): void {
    if (entry.kind === "loss" && entry.report.kind === "refused") this.countRefused(entry.report.count);
    if (entry.kind === "control") this.eventLog.wdpSent("up", 0, new Uint8Array(), this.rig.nowMs);
    if (entry.kind === "raw" && entry.id && entry.reason) this.undecodedSamples++;
  }

  private noteStatus(): void {
    const { path = "", sizeBytes = 0 } = this.options.recorder ?? {};
    if (this.status) this.station.noteStatus(this.status, { path, sizeBytes });
  }

  private countRefused(count: number): void {
    this.refusedSamples += count;
    // The word of a refusal waits in the backlog, and may come after the traffic's time is up.
    const atMs = Math.min(this.rig.nowMs, this.options.scenario.durationMs);
    this.eventLog.add({ type: "refused", direction: "down", service: "gdp", count, atMs });
  }

  private delivered(payload: Uint8Array, identity: MessageId): void {
    const { scenario, recorder } = this.options;
    if (recorder && !scenario.app) this.station.noteBytes(payload, identity);
    if (scenario.app) this.sequence.delivered(identity);
    else this.lastGdpId = Math.max(this.lastGdpId, idOf(toBinary(payload)));
    this.stored.set(identity.stream, identity);
    this.drainedBytes += payload.length + 2;
  }

  private startTraffic(service: Service, stream: Stream): void {
    const { rig, end } = this;
    const saturates = stream.perSecond === Infinity;
    const periodMs = saturates ? SATURATE_EVERY_MS : 1000 / stream.perSecond;
    let id = firstId("up", service);
    const offer = (): void => {
      for (let left = saturates ? MAX_BURST : 1; left > 0 && end.running; left--, id++) {
        const payload = stream.payload?.slice() ?? fromBinary(this.messages.payload("up", service, id));
        const channel = stream.channel + (id % stream.channels);
        if (service === "gdp" ? end.sendGdp(payload) : end.sendWdp(channel, payload)) continue;
        this.eventLog.add({ type: "refused", direction: "up", service, count: 1, atMs: rig.nowMs });
        return;
      }
    };
    const phase = seededRandom(rig.seed, `uplink ${service}`)();
    this.trafficStops.push(rig.every(periodMs, offer, phase * periodMs));
  }

  private sampleStatus(): void {
    if (!this.end.running) return;
    this.status = this.end.endpoint.status(this.end.clockMs());
    const counted = this.rig.nowMs >= Math.max(FIRST_CONTACT_MS, this.options.scenario.expect.fromMs);
    if (counted && this.status.problem) this.problems.add(this.status.problem);
    for (const { code } of describeNeighbours(this.status)) this.warnings.add(code);
    this.longestTurnMs = Math.max(this.longestTurnMs, longestTurnMs(this.status));
    this.boardOverflows = Math.max(this.boardOverflows, this.status.aircraftOverflows ?? 0);
  }
}
