/** The ground's side of a run: the uplink's traffic, and what the ground's endpoint says of the link. */

import type { Entry } from "../../host/entries/entry.js";
import { Endpoint } from "../../shared/endpoint.js";
import { describeNeighbours } from "../../shared/session/describe.js";
import type { EndpointOptions, LinkProblem, LinkStatus, MessageId } from "../../shared/types.js";
import { fromBinary, toBinary } from "../board/board.js";
import { seededRandom } from "../random.js";
import { End, longestTurnMs } from "../rig/end.js";
import { RealTimeRig } from "../rig/real-time.js";
import { SERVICES, type Service, type Stream } from "../scenario/scenario.js";
import { idOf } from "./firmware/payload.js";
import { firstId, SATURATE_EVERY_MS } from "./messages.js";
import { sabotaged } from "./sabotage.js";
import { ScriptPlayer } from "./script-player.js";
import { SequenceCheck } from "./sequence-check.js";
import type { Setup } from "./setup.js";
import { BenchStation } from "./station.js";

/** Ends a saturating burst even if the endpoint never pushes back. */
const MAX_BURST = 1024;
const STATUS_EVERY_MS = 250;
const STATUS_ENTRY_EVERY_MS = 1000;
/** Every link starts in silence, so problems count only from here on. */
const FIRST_CONTACT_MS = 2000;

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

  constructor(private readonly setup: Setup) {
    const { rig, scenario, eventLog, key, recorder } = setup;
    const { radio, secondRadio, link, groundClock, board, app, aircraft, script, traffic } = scenario;
    const { encrypt, backlogBytes, wdpMaxAgeMs, avoidBytes, dutyCycle } = link;
    // A real board's clock cannot be changed, so the ground's is put out by as much the other way.
    const rate = (1 + groundClock.drift) / (rig instanceof RealTimeRig ? 1 + board.drift : 1);
    this.sequence = new SequenceCheck(rig);
    const listens = app?.broadcast === true;
    this.station = new BenchStation(rig, listens).on("entry", (entry) => this.take(entry));
    const paths = secondRadio && [
      { baud: radio.baud, paid: link.paid === "first" },
      {
        baud: secondRadio.baud,
        paid: link.paid === "second",
        avoidBytes,
        dutyCycle: app?.secondRadio?.dutyCycle,
      },
    ];
    rig.parties.up = this.end = new End(
      "ground",
      { rig, observer: eventLog, create: (given) => this.createEndpoint(given) },
      {
        ...{ role: listens ? "listener" : "ground", name: aircraft, baud: radio.baud, key },
        ...{ encrypt, backlogBytes, wdpMaxAgeMs, avoidBytes, dutyCycle, paths },
      },
      { clockStartMs: groundClock.start, drift: rate - 1 },
    );
    this.end.onGdp = (payload, id) => this.delivered(payload, id);
    this.end.onLoss = (report) => this.sequence.lossReported(report);
    this.end.onSession = (session) => {
      this.aircraftBoots.add(session.liveStream);
      this.station.noteSession(session);
    };
    rig.every(STATUS_EVERY_MS, () => this.sampleStatus());
    rig.every(STATUS_ENTRY_EVERY_MS, () => this.status && this.station.noteStatus(this.status, recorder));
    this.player = new ScriptPlayer(rig, script, this.station, () =>
      this.end.isAwake ? this.end.clockMs() : undefined,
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
    const { nowMs } = this.setup.rig;
    this.powerOnAtMs = Math.max(this.powerOnAtMs, untilMs, nowMs);
    this.end.reboot({ downMs: this.powerOnAtMs - nowMs, remembers: true });
  }

  stall(forMs: number): void {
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
    const { scenario, rig, sabotage } = this.setup;
    const given = sabotage ? sabotaged(honest, sabotage, () => rig.nowMs) : honest;
    const resumed = { ...given, resume: [...this.stored.values()] };
    return scenario.app ? this.station.openEndpoint(resumed) : new Endpoint(resumed);
  }

  private take(entry: Entry): void {
    const { scenario, rig, eventLog } = this.setup;
    if (entry.kind === "control") eventLog.wdpSent("up", 0, new Uint8Array(), rig.nowMs);
    if (entry.kind === "raw" && entry.id && entry.reason) this.undecodedSamples++;
    if (entry.kind !== "loss" || entry.report.kind !== "refused") return;
    const { count } = entry.report;
    this.refusedSamples += count;
    // The word of a refusal waits in the backlog, and may come after the traffic's time is up.
    const atMs = Math.min(rig.nowMs, scenario.durationMs);
    eventLog.add({ type: "refused", direction: "down", service: "gdp", count, atMs });
  }

  private delivered(payload: Uint8Array, identity: MessageId): void {
    const { scenario, recorder } = this.setup;
    if (recorder && !scenario.app) this.station.noteBytes(payload, identity);
    if (scenario.app) this.sequence.delivered(identity);
    else this.lastGdpId = Math.max(this.lastGdpId, idOf(toBinary(payload)));
    this.stored.set(identity.stream, identity);
    this.drainedBytes += payload.length + 2;
  }

  private startTraffic(service: Service, stream: Stream): void {
    const { end } = this;
    const { rig, messages, eventLog } = this.setup;
    const saturates = stream.perSecond === Infinity;
    const periodMs = saturates ? SATURATE_EVERY_MS : 1000 / stream.perSecond;
    let id = firstId("up", service);
    const offer = (): void => {
      for (let left = saturates ? MAX_BURST : 1; left > 0 && end.running; left--, id++) {
        const payload = stream.payload?.slice() ?? fromBinary(messages.payload("up", service, id));
        const channel = stream.channel + (id % stream.channels);
        if (service === "gdp" ? end.sendGdp(payload) : end.sendWdp(channel, payload)) continue;
        eventLog.add({ type: "refused", direction: "up", service, count: 1, atMs: rig.nowMs });
        return;
      }
    };
    const phase = seededRandom(rig.seed, `uplink ${service}`)();
    this.trafficStops.push(rig.every(periodMs, offer, phase * periodMs));
  }

  private sampleStatus(): void {
    if (!this.end.running) return;
    this.status = this.end.endpoint.status(this.end.clockMs());
    const counted = this.setup.rig.nowMs >= Math.max(FIRST_CONTACT_MS, this.setup.scenario.expect.from);
    if (counted && this.status.problem) this.problems.add(this.status.problem);
    for (const { code } of describeNeighbours(this.status)) this.warnings.add(code);
    this.longestTurnMs = Math.max(this.longestTurnMs, longestTurnMs(this.status));
    this.boardOverflows = Math.max(this.boardOverflows, this.status.aircraftOverflows ?? 0);
  }
}
