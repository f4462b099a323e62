/** The fleet's page: every aircraft in a list and on one map. */

import { byId, el, onChange, setAttribute, setText } from "../../console/page/dom.js";
import type { AircraftLayer } from "../../console/page/map/aircraft-layer.js";
import { FieldMap } from "../../console/page/map/field-map.js";
import { startTheme } from "../../console/page/theme.js";
import type { TileInfo } from "../../console/protocol.js";
import type { FleetState } from "../protocol.js";
import { aircraftCard, type Card } from "./card.js";

const REFRESH_MS = 500;
const PATIENCE_MS = 3000;

startTheme();
const map = new FieldMap(byId("map"));
const showTiles = onChange((tiles: TileInfo | null) => map.showTiles(tiles));
const [link, linkText] = [byId("link"), el("strong")];
link.append(linkText);
const shown = new Map<string, { card: Card; layer: AircraftLayer }>();
let last: FleetState | undefined;

/** Without a new `state`, the last is shown as out of date. */
function show(state: FleetState | undefined): void {
  const isCurrent = state !== undefined && !state.broker.problem;
  setText(linkText, isCurrent ? "Broker connected" : state ? "No broker" : "No fleet server");
  setAttribute(link, "data-level", isCurrent ? "ok" : "alarm");
  last = state ?? last;
  if (!last) return;
  const { aircraft, broker, nowMs, refused } = last;
  for (const [index, each] of aircraft.entries()) {
    let parts = shown.get(each.path);
    if (!parts) {
      parts = {
        card: aircraftCard(each),
        layer: map.addAircraft(each.name, () => location.assign(each.path)),
      };
      shown.set(each.path, parts);
      byId("fleet").insertBefore(parts.card.element, byId("fleet").children[index] ?? null);
    }
    const { position, alarms } = each;
    const isOld =
      !isCurrent || !position || position.lost || nowMs - position.fix.timeMs > position.patienceMs;
    parts.card.show(each, nowMs, isCurrent);
    parts.layer.show(position, alarms.length > 0 ? "alarm" : isOld ? "stale" : "ok");
  }
  map.keepInView();
  if (aircraft.some(({ position }) => position)) showTiles(last.tiles);
  const alarmed = aircraft.filter(({ alarms }) => alarms.length > 0).length;
  const refusedCount = Object.values(refused).reduce((sum, count) => sum + count, 0);
  const totals = [
    broker.problem ? `${broker.address}: ${broker.problem}` : broker.address,
    `${aircraft.length} aircraft`,
    alarmed > 0 && `${alarmed} with alarms`,
    refusedCount > 0 && `${refusedCount} messages refused`,
  ];
  setText(byId("totals"), totals.filter(Boolean).join(" · "));
  document.title = `${alarmed > 0 ? `(${alarmed}) ` : ""}Kiteline fleet`;
}

async function refresh(): Promise<void> {
  const state = await fetch("api/fleet", { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => (response.ok ? response.json() : undefined))
    .catch(() => undefined);
  setTimeout(refresh, REFRESH_MS);
  show(state);
}

void refresh();
