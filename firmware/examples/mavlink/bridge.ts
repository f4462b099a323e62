import { goesAhead, Mavlink } from "../../../shared/messages/mavlink.js";
import { Table, Work } from "../../../shared/messages/mavlink-packing.js";
import type { Present } from "../../app/present.js";
import { defineMessages, startApp } from "../../index.js";
import type { Controller } from "./controller.js";
import { createFramer, frameEnd, takeAsTheyAre } from "./framer.js";
import { createPacker, type Packer, RESERVE_BYTES } from "./packer.js";
import { startRadioStatus } from "./radio-status.js";
import { watching } from "./watched.js";

declare const KITELINE_KERNELS: boolean;
declare const KITELINE_PRESENT: boolean;
declare const E: { toUint8Array(bytes: string): Uint8Array };

/** Frames are packed into one message this often, which is as often as the link sends a steady stream's frames. */
const POLL_MS = 150;
/** Missions and parameters go by question and answer, so the controller is also read this soon after a question. */
const ANSWER_MS = 40;
/** With an unfinished frame before it, this much fits a message. */
const SLICE_BYTES = 704;
/** What a live message holds. */
const AHEAD_BYTES = 112;
/** A write blocks once the board's output queue, which the radio shares, holds 127 bytes. */
const WRITE_BYTES = 64;
const WRITE_SPACING_MS = 20;
const MAX_UPLINK_BYTES = 900;
const REPORT_MS = 1000;

export const messages = defineMessages({
  mavlink: {
    kind: "telemetry",
    fields: {
      frames: { type: "bytes", format: "mavlink", maxBytes: SLICE_BYTES + Mavlink.MaxFrameBytes },
    },
  },
  /** The ground turns these back into `mavlink`, and must find them as they were sent. */
  mavlinkPacked: {
    kind: "telemetry",
    packed: false,
    fields: { packed: { type: "bytes", maxBytes: Work.MaxOutputBytes } },
  },
  mavlinkTable: {
    kind: "telemetry",
    packed: false,
    fields: { table: { type: "bytes", maxBytes: Table.Bytes } },
  },
  /** Copies of commands and their acknowledgements, which need not wait for the backlog. */
  mavlinkAhead: { kind: "live", fields: { copies: { type: "bytes", maxBytes: AHEAD_BYTES } } },
  // Live, so that it gets through just when the backlog is full.
  bridge: {
    kind: "live",
    fields: {
      forwarded: { type: "u32", unit: "frames" },
      dropped: { type: "u32", unit: "frames", alarm: { above: 0 }, description: "Refused by a full backlog" },
      junkBytes: {
        type: "u32",
        unit: "B",
        description: "Outside any frame; if it grows, check the baud rate",
      },
      overruns: {
        type: "u32",
        alarm: { above: 0 },
        description: "Times that the UART may have lost bytes",
      },
    },
  },
  /** In the stream, at the place of the loss. */
  gap: {
    kind: "telemetry",
    packed: false,
    fields: { dropped: { type: "u32", unit: "frames", alarm: { above: 0 } } },
  },
  mavlinkUp: {
    kind: "command",
    fields: { frames: { type: "bytes", format: "mavlink", maxBytes: Mavlink.MaxFrameBytes } },
  },
  mavlinkSticks: { kind: "control", fields: { frames: { type: "bytes", format: "mavlink", maxBytes: 100 } } },
});

export function startBridge(controller: Controller): void {
  const counts = { forwarded: 0, dropped: 0, junkBytes: 0, overruns: 0 };
  let unmarked = 0;
  let uplink = "";
  let ahead = "";
  let cuts = 0;
  let answerTimer: ReturnType<typeof setTimeout> | undefined;
  const cutShort = controller.cutShort || [];

  function writeSome(): void {
    controller.write(uplink.substr(0, WRITE_BYTES));
    uplink = uplink.substr(WRITE_BYTES);
    if (uplink) setTimeout(writeSome, WRITE_SPACING_MS);
  }

  function queue(frames: string): void {
    const wasIdle = !uplink;
    uplink += frames;
    if (wasIdle) writeSome();
  }

  /** Sticks that would have to wait are dropped: newer ones follow. */
  function queueSticks(frames: string): void {
    if (uplink.length < WRITE_BYTES) queue(frames);
  }

  const app = startApp(messages, {
    onSession: () => packer && packer.beginSession(),
    commands: {
      mavlinkUp(values) {
        if (uplink.length + values.frames.length > MAX_UPLINK_BYTES) return "the controller's UART is busy";
        queue(values.frames);
        answerTimer = answerTimer || setTimeout(pollAnswer, ANSWER_MS);
      },
    },
    controls: {
      mavlinkSticks: (values) =>
        uplink || values.frames.length > WRITE_BYTES
          ? queueSticks(values.frames)
          : controller.write(values.frames),
    },
  });

  /** False while a gap is still unmarked: no frame may follow it until then. */
  function markGap(): boolean {
    if (unmarked && app.send.gap({ dropped: unmarked })) unmarked = 0;
    return !unmarked;
  }

  function pickAhead(frames: string): void {
    for (let at = 0, end = 0; at < frames.length; at = end) {
      end = frameEnd(frames, at);
      const fits = ahead.length + end - at <= AHEAD_BYTES;
      if (fits && goesAhead(E.toUint8Array(frames.substr(at, Mavlink.MaxHeaderBytes))))
        ahead += frames.substring(at, end);
    }
  }

  function count(frames: number, wereSent: boolean): void {
    if (wereSent) counts.forwarded += frames;
    else {
      counts.dropped += frames;
      unmarked += frames;
    }
  }

  const packer: Packer | false | undefined =
    KITELINE_KERNELS &&
    createPacker({
      link: app.link,
      sendTable: (table) => app.send.mavlinkTable({ table }),
      sendFrames: (packed, frames) =>
        count(frames, !!packed && markGap() && app.send.mavlinkPacked({ packed })),
      onCommands: pickAhead,
    });
  const takeRun = packer
    ? packer.takeRun
    : takeAsTheyAre((frames, howMany, commands) => {
        if (commands) pickAhead(commands);
        count(howMany, markGap() && app.send.mavlink({ frames }));
      });
  const frame = createFramer(
    KITELINE_PRESENT ? watching(takeRun, app.present_ as Present, app.link.now) : takeRun,
    (bytes) => (counts.junkBytes += bytes),
  );
  function take(bytes: string, isCutShort: boolean): void {
    while (bytes.length > SLICE_BYTES) {
      frame(bytes.substr(0, SLICE_BYTES));
      bytes = bytes.substr(SLICE_BYTES);
    }
    frame(bytes, isCutShort);
  }

  function poll(): void {
    const bytes = controller.read();
    for (; cutShort.length; cuts++) take(cutShort.shift() as string, true);
    if (bytes) take(bytes, false);
    else if (packer) packer.settle();
    if (ahead) {
      app.send.mavlinkAhead({ copies: ahead });
      ahead = "";
    }
    if (unmarked && app.link.roomBytes() > app.link.capacityBytes / 2) markGap();
  }

  function pollAnswer(): void {
    answerTimer = undefined;
    poll();
  }

  startRadioStatus(app.link, packer ? RESERVE_BYTES : 0, (radioStatus, status) => {
    counts.overruns = status.overflows + cuts;
    if (uplink.length < MAX_UPLINK_BYTES) queue(radioStatus);
  });

  setInterval(poll, POLL_MS);
  setInterval(() => app.send.bridge(counts), REPORT_MS);
}
