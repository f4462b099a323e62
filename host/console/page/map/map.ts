/** The console's map panel. The page holds only an outline of the track, and asks for a new one as it grows. */

import type { Position } from "../../../flight/position-history.js";
import type { TrackOutline } from "../../protocol.js";
import { state } from "../connection.js";
import { create, onChange, render } from "../dom.js";
import { isFixOld } from "../known.js";
import { Poll } from "../poll.js";
import { FieldMap } from "./field-map.js";
import { positionCard } from "./position-card.js";

/** A long outline is dearer, and asked for less often. New fixes are drawn as they come in any case. */
const REFRESH_MS = 1000;
const REFRESH_MS_PER_POINT = 1;

const area = create("div");
render("map", area);
const map = new FieldMap(area);
const [outline, cursor] = [new Poll(), new Poll()];
let layer = map.addAircraft();
let outlineSpacingMs = REFRESH_MS;
let cursorMs: number | undefined;

const watchAircraft = onChange((_name: string) => {
  map.removeAircraft(layer);
  layer = map.addAircraft();
  outline.hurry();
});
const watchMarkers = onChange((_markers: unknown) => outline.hurry());

export function showMap(): void {
  const { trackRevision, aircraft, markers, connected, position, tiles } = state;
  render("map", { hidden: trackRevision === null });
  if (trackRevision === null) return;
  watchAircraft(aircraft?.name ?? "");
  watchMarkers(markers);
  if (connected) outline.ask("api/track", trackRevision, outlineSpacingMs, showOutline);
  render("map", area, positionCard());
  showAircraft();
  // Until there is a fix, there is no place to ask for tiles of.
  if (position) map.showTiles(tiles);
  if (cursorMs === undefined) return;
  cursor.ask(`api/position?atMs=${cursorMs}`, "", 0, (then: Position | null) => layer.showCursor(then?.fix));
}

/** Takes the moment under a chart's pointer, or nothing once it has left. */
export function pointAt(timeMs: number | undefined): void {
  cursorMs = timeMs;
  if (timeMs !== undefined) return;
  layer.showCursor(undefined);
  cursor.hurry();
}

function showOutline(answer: TrackOutline): void {
  outlineSpacingMs = REFRESH_MS + REFRESH_MS_PER_POINT * answer.points.length;
  layer.setOutline(answer, Boolean(state.replay));
  render(area, { "aria-label": `Map: ${answer.fixes} fixes, drawn with ${answer.points.length} points` });
  showAircraft();
}

function showAircraft(): void {
  layer.show(state.position, isFixOld() ? "stale" : "ok");
  map.keepInView();
}
