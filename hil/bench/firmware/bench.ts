/** Makes and checks traffic on the board, and reports each message on the console. */
import type { Auth } from "../../../firmware/auth.js";
import { board } from "../../../firmware/board.js";
import type { openLink } from "../../../firmware/link.js";
import { ID_BYTES, isIntact, makePayload } from "./payload.js";
import {
  type BenchCommands,
  type BenchPlan,
  Item,
  MARK,
  READY,
  REPORT_EVERY_MS,
  TICKS_PER_SECOND,
} from "./protocol.js";

declare function getTime(): number;

/** Waits for the host. The link opens only at `start`, so one upload serves every scenario. */
export function installBench(open: typeof openLink, authenticate?: (key: string) => Auth): void {
  // Times come from getTime and not from the link, whose clock is part of what is tested.
  let startSeconds = 0;
  let log = "";
  let lineNumber = 0;
  let reportTimer: ReturnType<typeof setInterval> | undefined;
  let trafficTimers: ReturnType<typeof setInterval>[] = [];

  function ticks(): number {
    return ((getTime() - startSeconds) * TICKS_PER_SECOND) | 0;
  }

  function report(last: string): void {
    console.log(MARK + lineNumber++ + log + last);
    log = "";
  }

  function start(plan: BenchPlan): void {
    startSeconds = getTime();
    let pattern = atob(plan.pattern);
    while (pattern.length < plan.patternBytes) pattern += pattern;
    pattern = pattern.substr(0, plan.patternBytes);

    function describe(payload: string, sizeBytes: number): string {
      return isIntact(payload, sizeBytes, pattern) ? btoa(payload.substr(0, ID_BYTES)) : "!" + btoa(payload);
    }

    const link = open(board.serial, {
      baud: plan.baud,
      name: plan.name,
      pins: board.pins,
      dutyCycle: board.dutyCycle,
      backlogBytes: plan.backlogBytes,
      wdpMaxAgeMs: plan.wdpMaxAgeMs,
      maxFramesPerSecond: plan.maxFramesPerSecond,
      avoidBytes: plan.avoidBytes,
      auth: plan.key && authenticate ? authenticate(atob(plan.key)) : undefined,
      onGdp: (payload) => {
        log += Item.GdpDelivered + ticks() + "," + describe(payload, plan.upGdpBytes);
      },
      onWdp: (channel, payload) => {
        log += Item.WdpDelivered + ticks() + "," + describe(payload, plan.upWdpBytes) + "," + channel;
      },
      onLoss: (loss) => {
        log += Item.Loss + ticks() + "," + btoa(JSON.stringify(loss));
      },
    });

    const gdp = plan.gdp;
    if (gdp) {
      const sizeBytes = gdp.sizeBytes;
      let id = gdp.firstId;
      const offer = (): void => {
        const at = ticks();
        const endId = id + gdp.burst;
        while (id < endId && link.sendGdp(makePayload(id, sizeBytes, pattern))) id++;
        log += Item.GdpAccepted + at + "," + id + (id < endId ? Item.GdpRefused : "");
      };
      trafficTimers.push(setInterval(offer, gdp.everyMs));
    }
    const wdp = plan.wdp;
    if (wdp) {
      let id = wdp.firstId;
      const send = (): void => {
        const payload = makePayload(id, wdp.sizeBytes, pattern);
        const at = ticks();
        if (link.sendWdp(wdp.channel + (id % wdp.channels), payload)) {
          log += Item.WdpSent + at;
          id++;
        } else {
          log += Item.WdpRefused;
        }
      };
      trafficTimers.push(setInterval(send, wdp.everyMs));
    }
    reportTimer = setInterval(() => report(Item.Clock + ticks()), REPORT_EVERY_MS);
  }

  function stop(): void {
    for (const timer of trafficTimers) clearInterval(timer);
    trafficTimers = [];
    log += Item.Stopped;
  }

  const commands: BenchCommands = {
    start,
    stop,
    end: () => {
      stop();
      if (reportTimer !== undefined) clearInterval(reportTimer);
      reportTimer = undefined;
      report(Item.Ended);
    },
    stepped: (seconds) => {
      startSeconds += seconds;
    },
  };
  (globalThis as { kitelineBench?: BenchCommands }).kitelineBench = commands;
  console.log(MARK + READY);
}
