/** The fleet's page: every aircraft in a list and on one map. */

import { byId, el, onChange, setAttribute, setText } from "../../console/page/dom.js";
import type { AircraftLayer } from "../../console/page/map/aircraft-layer.js";
import { FieldMap } from "../../console/page/map/field-map.js";
import { Poll } from "../../console/page/poll.js";
import { startTheme } from "../../console/page/theme.js";
import type { TileInfo, TrackOutline } from "../../console/protocol.js";
import { ageText } from "../../entries/value-text.js";
import type { AircraftOverview, FleetState } from "../protocol.js";
import { aircraftCard, type Card } from "./card.js";

const REFRESH_MS = 500;
const TIMEOUT_MS = 3000;
/** A track is asked for anew, so that late fixes fill its gaps. With many aircraft, that is done less often. */
const TRACK = { points: 500, everyMs: 2000, msPerAircraft: 100 };

interface Parts {
  card: Card;
  layer: AircraftLayer;
  outline: Poll<TrackOutline>;
}

startTheme();
const map = new FieldMap(byId("map"));
const showTiles = onChange((tiles: TileInfo | null) => map.showTiles(tiles));
const [link, linkText] = [byId("link"), el("strong")];
link.append(linkText);
const shown = new Map<string, Parts>();
let last: FleetState | undefined;
let heardMs = 0;

function addAircraft(aircraft: AircraftOverview, index: number): Parts {
  const layer = map.addAircraft(aircraft.name, () => location.assign(aircraft.path));
  const card = aircraftCard(aircraft, () => map.follow(map.followed === layer ? undefined : layer));
  const outline = new Poll<TrackOutline>(TRACK.everyMs, (answer) => {
    layer.setOutline({ points: answer.points, markers: [] });
  });
  byId("fleet").insertBefore(card.element, byId("fleet").children[index] ?? null);
  shown.set(aircraft.path, { card, layer, outline });
  return { card, layer, outline };
}

/** Without a new `state`, the last is shown as out of date. */
function show(state: FleetState | undefined): void {
  const isCurrent = state !== undefined && !state.broker.problem;
  const trouble = !state ? "No fleet server" : state.broker.isConnected ? "Not recording" : "No broker";
  setText(linkText, isCurrent ? "Broker connected" : trouble);
  setAttribute(link, "data-level", isCurrent ? "ok" : "alarm");
  if (state) [last, heardMs] = [state, performance.now()];
  if (!last) return;
  const { aircraft, broker, refused } = last;
  const nowMs = last.nowMs + performance.now() - heardMs;
  for (const [index, each] of aircraft.entries()) {
    const { card, layer, outline } = shown.get(each.path) ?? addAircraft(each, index);
    outline.spacingMs = TRACK.everyMs + TRACK.msPerAircraft * aircraft.length;
    if (state && each.position)
      outline.ask(`${each.path}api/track?points=${TRACK.points}`, each.trackRevision);
    const { position, alarms } = each;
    const isOld =
      !isCurrent || !position || position.lost || nowMs - position.fix.timeMs > position.patienceMs;
    card.show(each, nowMs, isCurrent, map.followed === layer);
    layer.show(position, alarms.length > 0 ? "alarm" : isOld ? "stale" : "ok");
  }
  map.keepInView();
  if (aircraft.some(({ position }) => position)) showTiles(last.tiles);
  const alarmed = aircraft.filter(({ alarms }) => alarms.length > 0).length;
  const refusedCount = Object.values(refused).reduce((sum, count) => sum + count, 0);
  const totals = [
    !state && `Last heard ${ageText(performance.now() - heardMs)} ago`,
    broker.problem ? `${broker.address}: ${broker.problem}` : broker.address,
    `${aircraft.length} aircraft`,
    alarmed > 0 && `${alarmed} with alarms`,
    refusedCount > 0 && `${refusedCount} messages refused`,
  ];
  setText(byId("totals"), totals.filter(Boolean).join(" · "));
  document.title = `${alarmed > 0 ? `(${alarmed}) ` : ""}Kiteline fleet`;
}

async function refresh(): Promise<void> {
  const state = await fetch("api/fleet", { signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then((response) => (response.ok ? response.json() : undefined))
    .catch(() => undefined);
  setTimeout(refresh, REFRESH_MS);
  show(state);
}

void refresh();
