import type { Station } from "../station/station.js";
import { LiveView } from "./live-view.js";
import { PipedView } from "./piped-view.js";
import type { TerminalView, ViewOptions } from "./view.js";

/** The live view on a terminal that can show it, and lines anywhere else or on request. */
export function openView(station: Station, options: ViewOptions): TerminalView {
  const isCapable = process.stdout.isTTY && process.stdin.isTTY && process.env.TERM !== "dumb";
  const View = isCapable && !options.json && !options.events ? LiveView : PipedView;
  const quit = { name: "quit", summary: "finish the recording and stop", run: () => void options.onQuit() };
  return new View(station, { ...options, commands: [...(options.commands ?? []), quit] });
}
