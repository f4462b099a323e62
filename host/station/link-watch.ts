import type { LinkStatus } from "../../shared/types.js";
import type { StationStatus } from "../record/entry.js";
import type { Notice } from "./notices.js";

/** A fresh link is silent for a moment, and a fading one flickers: neither is worth a line. */
const SETTLE_MS = 1000;

/** Decides which changes of the link's state are told. */
export class LinkWatch {
  private told = "";
  private seen = "";
  private seenSinceMs = 0;

  private readonly ofThisBoot = new Map<string, string>();

  /** The parts of the station's status that put the link's figures into words. */
  findings(_link: LinkStatus): Pick<StationStatus, "radio" | "warnings"> {
    const warnings = [...this.ofThisBoot].map(([code, text]) => ({ code, text }));
    return { warnings: warnings.length > 0 ? warnings : undefined };
  }

  /** Keeps a notice among the warnings until `forgetBoot`. */
  untilReboot(notice: Notice): Notice {
    this.ofThisBoot.set(notice.code, notice.text);
    return notice;
  }

  forgetBoot(): void {
    this.ofThisBoot.clear();
  }

  update(status: StationStatus, nowMs: number): Notice[] {
    return [this.stateNotice(status, nowMs)].filter((notice) => notice !== undefined);
  }

  private stateNotice({ state, why, link }: StationStatus, nowMs: number): Notice | undefined {
    const condition = state === "no-port" ? state : `${state} ${link.problem}`;
    if (condition !== this.seen) [this.seen, this.seenSinceMs] = [condition, nowMs];
    if (condition === this.told || (why && nowMs - this.seenSinceMs < SETTLE_MS)) return undefined;
    this.told = condition;
    if (state === "no-port") return undefined;
    if (!why) return state === "up" ? { level: "info", code: "link-up", text: "Link up" } : undefined;
    const lead = { connecting: "No link yet", up: "Link impaired", down: "Link down" }[state];
    return {
      level: "warning",
      code: state === "down" ? "link-down" : `link-${link.problem}`,
      text: `${lead}: ${why}`,
    };
  }
}
