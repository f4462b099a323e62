/**
 * One aircraft on the map: where it is, its home, its track and its markers. Each longitude is drawn next to the
 * one before it, so a track crosses the 180th meridian without a line around the world.
 */

import * as L from "leaflet";
import { clockText } from "../../../entries/value-text.js";
import type { Position } from "../../../flight/position-history.js";
import { type Fix, longitudeNear, type Place } from "../../../position/geo.js";
import type { TrackOutline } from "../../protocol.js";
import { create, el, render } from "../dom.js";

/** The flown track is drawn as a long head, which changes once in this many points, and a short tail. */
const TAIL_POINTS = 64;
/** Without new outlines, the fixes that were seen are kept up to this many. */
const MAX_POINTS = 12_000;
const ARROW = "M0-13 10 11 0 6-10 11z";
const DOT = "M-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0";
const HOUSE = "M0-10 10-1H7V8H-7V-1H-10z";
const FLAG = "M0 0V-15H11L8-11 11-7H1V0z";

interface Point {
  timeMs: number;
  at: L.LatLng;
  afterGap: boolean;
}

/** A shape with a label, which is text and never markup. */
class Pin {
  readonly marker: L.Marker;
  readonly element: HTMLElement;
  readonly label = create("span");

  constructor(name: string, shape: string, zIndexOffset: number, interactive = false) {
    this.element = create(`div.pin.${name}`);
    const icon = L.divIcon({ html: this.element, className: "", iconSize: [32, 32] });
    this.marker = L.marker([0, 0], { icon, zIndexOffset, interactive, keyboard: interactive });
    this.draw(shape);
  }

  point(heading: number | undefined): void {
    this.draw(heading === undefined ? DOT : ARROW, heading);
  }

  private draw(shape: string, heading = 0): void {
    const path = el("path", { d: shape, transform: `rotate(${Math.round(heading)})` });
    render(this.element, el("svg", { viewBox: "-16 -16 32 32" }, path), this.label);
  }
}

export class AircraftLayer {
  /** Where it is drawn, and where its home is. */
  place: L.LatLng | undefined;
  home: L.LatLng | undefined;
  private readonly group = L.layerGroup();
  private readonly flags = L.layerGroup();
  private readonly ahead = this.line("ahead");
  private readonly gaps = this.line("gaps");
  private readonly head = this.line("flown");
  private readonly tail = this.line("flown");
  private readonly house = new Pin("home", HOUSE, 1000);
  private readonly cursor = new Pin("cursor", ARROW, 3000);
  private readonly aircraft: Pin;
  private flagPins: Pin[] = [];
  private points: Point[] = [];
  private trackBounds = L.latLngBounds([]);
  private headCount = -1;
  private drawnMs: number | undefined;

  /** Use `FieldMap.addAircraft`. */
  constructor(
    private readonly map: L.Map,
    label = "",
    onClick?: () => void,
  ) {
    this.aircraft = new Pin("aircraft", ARROW, 2000, onClick !== undefined);
    render(this.aircraft.label, label);
    if (onClick) this.aircraft.marker.on("click", onClick);
    this.group.addLayer(this.flags).addTo(map);
  }

  /** Between outlines, the track grows by the positions shown. A replay also shows what lies ahead. */
  setOutline({ points, markers }: Pick<TrackOutline, "points" | "markers">, showsAhead = false): void {
    this.points = [];
    this.trackBounds = L.latLngBounds([]);
    for (const [timeMs, latitude, longitude, gap] of points)
      this.append({ timeMs, latitude, longitude }, gap === 1);
    this.ahead.setLatLngs(showsAhead ? runsOf(this.points) : []);
    this.headCount = -1;
    this.drawnMs = undefined;
    this.flags.clearLayers();
    this.flagPins = markers.map(({ text, atMs, fix }) => {
      const flag = new Pin("flag", FLAG, 0);
      render(flag.label, text || clockText(atMs));
      this.flags.addLayer(flag.marker.setLatLng(this.drawnAt(fix, fix.timeMs)));
      return flag;
    });
    this.spreadLabels();
  }

  /** Hides each marker's label that a newer one's would cover. Zooming in brings it back. */
  spreadLabels(): void {
    const boxes = this.flagPins.map(({ label }) => label.getBoundingClientRect());
    const taken: DOMRect[] = [];
    for (const [at, box] of [...boxes.entries()].reverse()) {
      const isCovered = taken.some(
        ({ left, right, top, bottom }) =>
          left < box.right && right > box.left && top < box.bottom && bottom > box.top,
      );
      if (!isCovered) taken.push(box);
      this.flagPins[at].label.style.visibility = isCovered ? "hidden" : "";
    }
  }

  /** `level` colours the aircraft: "stale" for a position that is old. */
  show(position: Position | null, level: "ok" | "stale" | "alarm"): void {
    render(this.aircraft.element, { "data-level": level });
    if (!position) {
      this.place = this.home = this.drawnMs = undefined;
      this.headCount = -1;
      for (const line of [this.head, this.tail, this.gaps]) line.setLatLngs([]);
      for (const pin of [this.aircraft, this.house]) this.group.removeLayer(pin.marker);
      return;
    }
    const { fix, home, patienceMs } = position;
    const sinceMs = fix.timeMs - (this.points.at(-1)?.timeMs ?? -Infinity);
    if (sinceMs > 0) this.append(fix, this.points.length > 0 && sinceMs > patienceMs);
    this.home = this.drawnAt(home, home.timeMs);
    this.group.addLayer(this.house.marker.setLatLng(this.home));
    if (fix.timeMs === this.drawnMs) return;
    this.drawnMs = fix.timeMs;
    this.place = this.drawnAt(fix, fix.timeMs);
    this.aircraft.point(fix.heading);
    this.group.addLayer(this.aircraft.marker.setLatLng(this.place));
    this.drawFlown({ timeMs: fix.timeMs, at: this.place, afterGap: false });
  }

  /** Where it was at the moment that a chart points at. */
  showCursor(fix: Fix | undefined): void {
    if (!fix) return void this.group.removeLayer(this.cursor.marker);
    this.cursor.point(fix.heading);
    render(this.cursor.label, clockText(fix.timeMs));
    this.group.addLayer(this.cursor.marker.setLatLng(this.drawnAt(fix, fix.timeMs)));
  }

  bounds(): L.LatLngBounds {
    const places = [this.place, this.home].filter((place) => place !== undefined);
    return L.latLngBounds(places).extend(this.trackBounds);
  }

  remove(): void {
    this.group.remove();
  }

  private line(name: string): L.Polyline {
    return L.polyline([], { className: `track ${name}`, interactive: false, smoothFactor: 0.4 }).addTo(
      this.group,
    );
  }

  private append(fix: Fix, afterGap: boolean): void {
    const near = this.points.at(-1)?.at.lng ?? this.map.getCenter().lng;
    const at = L.latLng(fix.latitude, longitudeNear(fix.longitude, near));
    this.trackBounds.extend(at);
    if (this.points.push({ timeMs: fix.timeMs, at, afterGap }) <= MAX_POINTS) return;
    this.points = this.points.slice(MAX_POINTS / 4);
    this.headCount = -1;
  }

  private drawnAt({ latitude, longitude }: Place, timeMs: number): L.LatLng {
    const near = this.points[Math.max(0, this.countUpTo(timeMs) - 1)]?.at.lng ?? longitude;
    return L.latLng(latitude, longitudeNear(longitude, near));
  }

  private countUpTo(timeMs: number): number {
    return this.points.findLastIndex((point) => point.timeMs <= timeMs) + 1;
  }

  private drawFlown(last: Point): void {
    const flown = this.points.slice(0, this.countUpTo(last.timeMs));
    const headCount = flown.length - (flown.length % TAIL_POINTS);
    if (headCount !== this.headCount) this.head.setLatLngs(runsOf(flown.slice(0, headCount)));
    this.headCount = headCount;
    this.tail.setLatLngs(runsOf([...flown.slice(Math.max(0, headCount - 1)), last]));
    this.gaps.setLatLngs(
      flown.flatMap(({ at, afterGap }, row) => (afterGap && row > 0 ? [[flown[row - 1].at, at]] : [])),
    );
  }
}

/** The stretches between gaps. */
function runsOf(points: readonly Point[]): L.LatLng[][] {
  const runs: L.LatLng[][] = [];
  for (const { at, afterGap } of points) {
    if (afterGap || runs.length === 0) runs.push([]);
    runs[runs.length - 1].push(at);
  }
  return runs;
}
