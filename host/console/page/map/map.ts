/** The console's map panel. The page holds only an outline of the track, and asks for a new one as it grows. */

import type { Position } from "../../../flight/position-history.js";
import type { TileInfo, TrackOutline } from "../../protocol.js";
import type { PageState, View } from "../connection.js";
import { byId, el, onChange, setAttribute } from "../dom.js";
import { Poll } from "../poll.js";
import { FieldMap } from "./field-map.js";
import { isFixOld, positionCard } from "./position-card.js";

/** A long outline is dearer, and asked for less often. New fixes are drawn as they come in any case. */
const REFRESH_MS = 1000;
const REFRESH_MS_PER_POINT = 1;

export function mapView(): { view: View; pointAt(timeMs: number | undefined): void } {
  const panel = byId("map");
  const area = el("div");
  const card = positionCard();
  panel.append(area, card.element);
  const map = new FieldMap(area);
  let layer = map.addAircraft();
  let state: PageState | undefined;
  let cursorMs: number | undefined;

  const draw = (): void => {
    if (!state) return;
    layer.show(state.position, isFixOld(state) ? "stale" : "ok");
    map.keepInView();
  };
  const outline = new Poll<TrackOutline>(REFRESH_MS, (answer) => {
    outline.spacingMs = REFRESH_MS + REFRESH_MS_PER_POINT * answer.points.length;
    layer.setOutline(answer, Boolean(state?.replay));
    setAttribute(area, "aria-label", `Map: ${answer.fixes} fixes, drawn with ${answer.points.length} points`);
    draw();
  });
  const cursor = new Poll<Position | null>(0, (answer) =>
    layer.showCursor(cursorMs === undefined ? undefined : answer?.fix),
  );

  const showTiles = onChange((tiles: TileInfo | null) => map.showTiles(tiles));
  const showAircraft = onChange((_name: string) => {
    map.removeAircraft(layer);
    layer = map.addAircraft();
    outline.hurry();
  });
  const showMarkers = onChange((_markers: PageState["markers"]) => outline.hurry());

  return {
    view(latest) {
      state = latest;
      panel.hidden = state.trackRevision === null;
      if (panel.hidden) return;
      showAircraft(state.aircraft?.name ?? "");
      showMarkers(state.markers);
      if (state.connected) outline.ask("api/track", state.trackRevision);
      card.show(state);
      draw();
      // Until there is a fix, there is no place to ask for tiles of.
      if (state.position) showTiles(state.tiles);
      if (cursorMs !== undefined) cursor.ask(`api/position?atMs=${cursorMs}`);
    },
    pointAt(timeMs) {
      cursorMs = timeMs;
      if (timeMs !== undefined) return;
      layer.showCursor(undefined);
      cursor.hurry();
    },
  };
}
