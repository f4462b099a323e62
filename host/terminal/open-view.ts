import type { Station } from "../station/station.js";
import { LiveView } from "./live-view.js";
import { PipedView } from "./piped-view.js";
import type { TerminalView, ViewOptions } from "./view.js";

/** The live view on a terminal that can show it, and lines anywhere else or on request. */
export function openView(station: Station, options: ViewOptions): TerminalView {
  const isLive =
    !options.json &&
    !options.events &&
    process.stdout.isTTY &&
    process.stdin.isTTY &&
    process.env.TERM !== "dumb";
  return isLive ? new LiveView(station, options) : new PipedView(station, options);
}
