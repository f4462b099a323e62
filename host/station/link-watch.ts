/** Decides what the operator is told of the link, the radios and the neighbours, and when. */

import { describeRadio, type RadioFindings, stickWarning } from "../../shared/path/findings.js";
import { describeNeighbours } from "../../shared/session/describe.js";
import type { LinkStatus } from "../../shared/types.js";
import type { PathState, StationStatus } from "../entries/entry.js";
import type { StationEvent } from "./events.js";

/** A fading link flickers, and a fresh one waits for a boot and perhaps a lost greeting: neither is worth a line. */
const SETTLE_MS = { connecting: 10_000, connected: 1000 };
/** A warning or a finding that keeps changing gets a line no more often than this. */
const REPEAT_MS = 30_000;
/** The radio is described again once its rate has changed by this factor. */
const RATE_FACTOR = 2;
/** The warning about sticks rests on estimates, so it begins and ends only once they have agreed for this long. */
const STICKS = { beginMs: 3000, endMs: 10_000 };
/** A spare takes longer than the first radio to connect, at the start and after a reboot. */
const SPARE = { connectingMs: 20_000, lostMs: 3000 };

/** A warning that begins or ends only once it has held for a while. */
class SettledWarning {
  text: string | undefined;
  private agreedMs: number | undefined;

  update(text: string | undefined, nowMs: number, settleMs: number): void {
    this.agreedMs ??= nowMs;
    if (!text !== !this.text && nowMs - this.agreedMs < settleMs) return;
    [this.text, this.agreedMs] = [text, nowMs];
  }
}

export class LinkWatch {
  private told = "";
  private seen = "";
  private seenSinceMs = 0;
  private readonly slowForSticks = new SettledWarning();
  private readonly noSpare = new SettledWarning();
  private toldPort: string | undefined;
  private hasToldSpare = false;
  private toldRadio: RadioFindings | undefined;
  private readonly toldWarnings = new Map<string, string>();
  private readonly toldMs = new Map<string, number>();
  private readonly ofThisBoot = new Map<string, string>();

  /** The parts of the station's status that put the link's figures into words. */
  findings(link: LinkStatus): Pick<StationStatus, "radio" | "warnings"> {
    const own = { "slow-for-sticks": this.slowForSticks.text, "no-spare": this.noSpare.text };
    const warnings = [
      ...describeNeighbours(link),
      ...[...Object.entries(own), ...this.ofThisBoot].flatMap(([code, text]) => (text ? { code, text } : [])),
    ].map(({ code, text }) => ({ code, text: asSentence(text) }));
    return {
      radio: link.radio && asSentence(describeRadio(link.radio)),
      warnings: warnings.length > 0 ? warnings : undefined,
    };
  }

  /** Adds to the warnings until `forgetBoot`. */
  warnForThisBoot({ code, text }: Omit<StationEvent, "level">): void {
    this.ofThisBoot.set(code, text);
  }

  forgetBoot(): void {
    this.ofThisBoot.clear();
  }

  update(status: StationStatus, nowMs: number): StationEvent[] {
    this.judgeSticks(status.link, nowMs);
    this.judgeSpare(status, nowMs);
    const events = [this.stateEvent(status, nowMs), this.pathEvent(status), this.radioEvent(status, nowMs)];
    return [...events.filter((event) => event !== undefined), ...this.warningEvents(status, nowMs)];
  }

  /** While the link is down, or has not measured the radio, the verdict stands. */
  private judgeSticks({ state, radio }: LinkStatus, nowMs: number): void {
    const warning = state === "up" && radio ? stickWarning(radio) : this.slowForSticks.text;
    this.slowForSticks.update(warning, nowMs, warning ? STICKS.beginMs : STICKS.endMs);
  }

  /** Without a link, only a missing port says anything of the spare. */
  private judgeSpare({ state, paths = [] }: StationStatus, nowMs: number): void {
    const lost = paths.filter((path) => (state === "up" ? !isSound(path) : path.state === "no-port"));
    const spare = lost.length === 1 ? lost[0] : undefined;
    const place = spare?.state === "no-port" ? "" : `on ${spare?.port} `;
    const text = spare && `there is no spare radio: ${place}${spare.why ?? "the aircraft has not answered"}`;
    const settleMs = spare?.state === "connecting" ? SPARE.connectingMs : SPARE.lostMs;
    this.noSpare.update(text, nowMs, spare ? settleMs : 0);
  }

  /** Tells of a change of radio, and of a spare that is ready. */
  private pathEvent({ state, paths }: StationStatus): StationEvent | undefined {
    const [used, spare] = paths?.toSorted((a, b) => Number(b.inUse) - Number(a.inUse)) ?? [];
    if (state !== "up" || !used || !isSound(used)) return undefined;
    this.hasToldSpare &&= !this.noSpare.text;
    if (used.port !== this.toldPort) {
      this.toldPort = used.port;
      return { level: "info", code: "path", text: `Using ${used.port}` };
    }
    if (this.hasToldSpare || !isSound(spare)) return undefined;
    this.hasToldSpare = true;
    return { level: "info", code: "spare", text: `Ready as the spare: ${spare.port}` };
  }

  private radioEvent({ radio: text, link }: StationStatus, nowMs: number): StationEvent | undefined {
    const { radio } = link;
    if (!radio || !text) return undefined;
    const before = this.toldRadio;
    const ratio = radio.bytesPerSecond / (before?.bytesPerSecond ?? 0);
    const isSame = radio.fullDuplex === before?.fullDuplex && ratio < RATE_FACTOR && ratio > 1 / RATE_FACTOR;
    if (isSame || !this.mayTell("radio", nowMs)) return undefined;
    this.toldRadio = { ...radio };
    return { level: "info", code: "radio", text };
  }

  private warningEvents({ warnings = [] }: StationStatus, nowMs: number): StationEvent[] {
    for (const code of this.toldWarnings.keys()) {
      if (!warnings.some((warning) => warning.code === code)) this.toldWarnings.delete(code);
    }
    // Figures that drift within a warning make it no new one.
    const gist = (text: string): string => text.replace(/ [\d.,]+ m?s\b/g, "");
    const fresh = warnings.filter(
      ({ code, text }) => this.toldWarnings.get(code) !== gist(text) && this.mayTell(code, nowMs),
    );
    for (const { code, text } of fresh) this.toldWarnings.set(code, gist(text));
    return fresh.map((warning) => ({ level: "warning", ...warning }));
  }

  private mayTell(code: string, nowMs: number): boolean {
    if (nowMs - (this.toldMs.get(code) ?? -Infinity) < REPEAT_MS) return false;
    this.toldMs.set(code, nowMs);
    return true;
  }

  private stateEvent({ state, why, link }: StationStatus, nowMs: number): StationEvent | undefined {
    const problem = link.problem ?? (link.telemetryStalled ? "telemetry-stopped" : undefined);
    const condition = state === "no-port" ? state : `${state} ${problem}`;
    if (condition !== this.seen) [this.seen, this.seenSinceMs] = [condition, nowMs];
    const settleMs = state === "connecting" ? SETTLE_MS.connecting : SETTLE_MS.connected;
    if (condition === this.told || (why && nowMs - this.seenSinceMs < settleMs)) return undefined;
    this.told = condition;
    if (state === "no-port") return undefined;
    if (!why) return state === "up" ? { level: "info", code: "link-up", text: "Link up" } : undefined;
    const lead = { connecting: "No link yet", up: "Link impaired", down: "Link down" }[state];
    const code = state === "down" ? "link-down" : `link-${problem}`;
    return { level: "warning", code, text: `${lead}: ${why}` };
  }
}

function isSound({ state, why }: PathState): boolean {
  return state === "up" && !why;
}

function asSentence(text: string): string {
  return text[0].toUpperCase() + text.slice(1);
}
