/** The fleet's page: every aircraft in a list and on one map. */

import { getOrAdd } from "../../collections.js";
import { request } from "../../console/page/connection.js";
import { button, byId, el, render } from "../../console/page/dom.js";
import type { AircraftLayer } from "../../console/page/map/aircraft-layer.js";
import { FieldMap } from "../../console/page/map/field-map.js";
import { Poll } from "../../console/page/poll.js";
import { startTheme } from "../../console/page/theme.js";
import type { TrackOutline } from "../../console/protocol.js";
import { ageText } from "../../entries/value-text.js";
import type { FleetState } from "../protocol.js";
import { aircraftCard } from "./card.js";

const REFRESH_MS = 500;
const TIMEOUT_MS = 3000;
/** A track is asked for anew, so that late fixes fill its gaps. With many aircraft, that is done less often. */
const TRACK = { points: 500, everyMs: 2000, msPerAircraft: 100 };

startTheme();
const map = new FieldMap(byId("map"));
/** By each aircraft's path. */
const drawn = new Map<string, { layer: AircraftLayer; outline: Poll }>();
let last: FleetState | undefined;
let heardMs = 0;

/** Without a new `state`, the last is shown as out of date. */
function show(state: FleetState | undefined): void {
  const isCurrent = state !== undefined && !state.broker.problem;
  const trouble = !state ? "No fleet server" : state.broker.isConnected ? "Not recording" : "No broker";
  const headline = el("strong", isCurrent ? "Broker connected" : trouble);
  render("link", { "data-level": isCurrent ? "ok" : "alarm" }, headline);
  if (state) [last, heardMs] = [state, performance.now()];
  if (!last) return;
  const { aircraft, broker, refused } = last;
  const nowMs = last.nowMs + performance.now() - heardMs;
  // A server that has restarted may know of fewer. Their layers stay, so that one is still followed when it is back.
  for (const [path, { layer }] of drawn)
    if (!aircraft.some((each) => each.path === path)) layer.show(null, "stale");

  const spacingMs = TRACK.everyMs + TRACK.msPerAircraft * aircraft.length;
  const cards = aircraft.map((each) => {
    const { name, path, position, alarms, trackRevision } = each;
    const { layer, outline } = getOrAdd(drawn, path, () => ({
      layer: map.addAircraft(name, () => location.assign(path)),
      outline: new Poll(),
    }));
    const showTrack = ({ points }: TrackOutline): void => layer.setOutline({ points, markers: [] });
    if (state && position)
      outline.ask(`${path}api/track?points=${TRACK.points}`, trackRevision, spacingMs, showTrack);
    const isOld =
      !isCurrent || !position || position.lost || nowMs - position.fix.timeMs > position.patienceMs;
    layer.show(position, alarms.length > 0 ? "alarm" : isOld ? "stale" : "ok");
    const follow = button("Follow", () => map.follow(map.followed === layer ? undefined : layer), {
      "aria-label": `Follow ${name}`,
      "aria-pressed": map.followed === layer,
    });
    return aircraftCard(each, nowMs, isCurrent, position && follow);
  });
  render("fleet", cards);
  map.keepInView();
  if (aircraft.some(({ position }) => position)) map.showTiles(last.tiles);

  const alarmed = aircraft.filter(({ alarms }) => alarms.length > 0).length;
  const refusedCount = Object.values(refused).reduce((sum, count) => sum + count, 0);
  const totals = [
    !state && `Last heard ${ageText(performance.now() - heardMs)} ago`,
    broker.problem ? `${broker.address}: ${broker.problem}` : broker.address,
    `${aircraft.length} aircraft`,
    alarmed > 0 && `${alarmed} with alarms`,
    refusedCount > 0 && `${refusedCount} messages refused`,
  ];
  render("totals", totals.filter(Boolean).join(" · "));
  document.title = `${alarmed > 0 ? `(${alarmed}) ` : ""}Kiteline fleet`;
}

async function refresh(): Promise<void> {
  const answer = request<FleetState>("api/fleet", undefined, AbortSignal.timeout(TIMEOUT_MS));
  const state = await answer.catch(() => undefined);
  setTimeout(refresh, REFRESH_MS);
  show(state);
}

void refresh();
