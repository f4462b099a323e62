import { Mavlink } from "../../../shared/messages/mavlink.js";
import { defineMessages, startApp } from "../../index.js";
import { type Controller, UNREAD_BYTES } from "./controller.js";
import { createFramer } from "./framer.js";

/** Frames are packed into one message this often, which is as often as the link sends part-filled frames. */
const POLL_MS = 100;
/** A write blocks once the board's output queue, which the radio shares, holds 127 bytes. */
const WRITE_BYTES = 64;
const WRITE_SPACING_MS = 20;
const MAX_UPLINK_BYTES = 600;
const REPORT_MS = 1000;

export const messages = defineMessages({
  mavlink: {
    kind: "telemetry",
    fields: {
      frames: { type: "bytes", format: "mavlink", maxBytes: UNREAD_BYTES + Mavlink.MaxFrameBytes },
    },
  },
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
      overruns: { type: "u32", alarm: { above: 0 }, description: "Times that the UART's buffer filled" },
    },
  },
  /** In the stream, at the place of the loss. */
  gap: { kind: "telemetry", fields: { dropped: { type: "u32", unit: "frames", alarm: { above: 0 } } } },
  mavlinkUp: {
    kind: "command",
    expiryMs: 2000,
    fields: { frames: { type: "bytes", format: "mavlink", maxBytes: Mavlink.MaxFrameBytes } },
  },
  mavlinkSticks: { kind: "control", fields: { frames: { type: "bytes", format: "mavlink", maxBytes: 100 } } },
});

export function startBridge(controller: Controller): void {
  const counts = { forwarded: 0, dropped: 0, junkBytes: 0, overruns: 0 };
  let unmarked = 0;
  let uplink = "";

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

  const app = startApp(messages, {
    commands: {
      mavlinkUp(values) {
        if (uplink.length + values.frames.length > MAX_UPLINK_BYTES) return "the controller's UART is busy";
        queue(values.frames);
      },
    },
    controls: {
      // Sticks that would have to wait are dropped: newer ones follow.
      mavlinkSticks(values) {
        if (!uplink && values.frames.length <= WRITE_BYTES) controller.write(values.frames);
        else if (uplink.length < WRITE_BYTES) queue(values.frames);
      },
    },
  });

  const frame = createFramer({
    onFrames(frames, count) {
      if (unmarked && app.send.gap({ dropped: unmarked })) unmarked = 0;
      if (!unmarked && app.send.mavlink({ frames })) {
        counts.forwarded += count;
      } else {
        counts.dropped += count;
        unmarked += count;
      }
    },
    onJunk(bytes) {
      counts.junkBytes += bytes;
    },
  });

  setInterval(() => {
    const bytes = controller.read();
    if (bytes.length >= UNREAD_BYTES) counts.overruns++;
    if (bytes) frame(bytes);
  }, POLL_MS);
  setInterval(() => app.send.bridge(counts), REPORT_MS);
}
