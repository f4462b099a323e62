/**
 * A map of any number of aircraft, which knows nothing of the console. Without tiles it is a grid whose squares
 * are as long as its scale. It asks for tiles only where it is told that they are.
 */

import * as L from "leaflet";
import { METRES_PER_DEGREE, RADIANS_PER_DEGREE } from "../../../position/geo.js";
import type { TileInfo } from "../../protocol.js";
import { button, create, el, onChange, render, symbolButton } from "../dom.js";
import { AircraftLayer } from "./aircraft-layer.js";

/** As in layout.css. */
const PAGE_SCROLLS = "(max-width: 959px)";
const TILE_PIXELS = 256;
const MAX_ZOOM = 22;
/** An aircraft that stands still is shown with some field around it. */
const MAX_FIT_ZOOM = 19;
const LEAST_SQUARE_PIXELS = 48;
/** A fitted track keeps this far from the edges: the buttons are at the top, and a label is to its aircraft's right. */
const CLEAR = { topLeft: L.point(16, 72), bottomRight: L.point(48, 16) };
/** A new fit leaves this much more, so that the next is not due at once. */
const SLACK = L.point(20, 20);
const LOW_MAP_PIXELS = 200;

/** `fit` keeps every track in view, `follow` one aircraft, and `free` leaves the view to the user. */
type Mode = "fit" | "follow" | "free";

export class FieldMap {
  private readonly map: L.Map;
  private readonly ground = create("div.ground");
  private readonly tools = create("div.map-tools");
  private readonly scale = create("span.scale");
  private readonly credit = create("span.credit");
  private readonly layers = new Set<AircraftLayer>();
  private tiles: L.TileLayer | undefined;
  private mode: Mode = "fit";
  private chosen: AircraftLayer | undefined;
  private isSteering = false;

  constructor(container: HTMLElement) {
    container.classList.add("field-map");
    container.append(this.ground, this.tools, this.scale, this.credit);
    this.map = L.map(this.ground, {
      ...{ center: [0, 0], zoom: 2, maxZoom: MAX_ZOOM, zoomSnap: 0.25 },
      ...{ zoomControl: false, attributionControl: false, zoomAnimation: false, fadeAnimation: false },
    });
    // Where the page scrolls, one finger and the wheel are the page's. Two fingers still move and zoom the map.
    const yieldToPage = (handler: L.Handler, wouldScroll: boolean) =>
      wouldScroll && matchMedia(PAGE_SCROLLS).matches ? handler.disable() : handler.enable();
    const { dragging, scrollWheelZoom } = this.map;
    const press = ({ pointerType }: PointerEvent) => yieldToPage(dragging, pointerType === "touch");
    const turn = () => yieldToPage(scrollWheelZoom, true);
    container.addEventListener("pointerdown", press, true);
    container.addEventListener("wheel", turn, { capture: true, passive: true });
    this.map.on("zoomend", () => {
      for (const layer of this.layers) layer.spreadLabels();
      if (!this.isSteering && this.mode === "fit") this.setMode("follow");
    });
    this.map.on("move zoom resize", () => this.drawGrid());
    this.map.on("dragstart keydown", () => this.setMode("free"));
    new ResizeObserver(() => {
      this.map.invalidateSize({ animate: false });
      this.keepInView(true);
    }).observe(this.ground);
    this.setMode("fit");
  }

  readonly showTiles = onChange((info: TileInfo | null) => {
    this.tiles?.remove();
    render(this.credit, info?.credit ?? "");
    if (!info) return;
    this.tiles = L.tileLayer(info.url, {
      // Far below a file's least zoom, the view would need thousands of its tiles.
      ...{ minZoom: Math.max(0, info.minZoom - 1), minNativeZoom: info.minZoom },
      ...{ maxZoom: MAX_ZOOM, maxNativeZoom: info.maxZoom },
      // Public tile servers refuse a request that does not say where it is from.
      referrerPolicy: "origin",
    }).addTo(this.map);
  });

  /** `label` stands beside the aircraft, as text. */
  addAircraft(label?: string, onClick?: () => void): AircraftLayer {
    const layer = new AircraftLayer(this.map, label, onClick);
    this.layers.add(layer);
    return layer;
  }

  removeAircraft(layer: AircraftLayer): void {
    this.layers.delete(layer);
    layer.remove();
  }

  /** The one that is kept in view: the one last chosen, or else the first that has a place. */
  get followed(): AircraftLayer | undefined {
    if (this.mode !== "follow") return undefined;
    return this.chosen?.place ? this.chosen : [...this.layers].find((layer) => layer.place);
  }

  /** Without an aircraft, it fits them all again. */
  follow(layer: AircraftLayer | undefined): void {
    this.chosen = layer;
    this.setMode(layer ? "follow" : "fit");
  }

  /** Call it after aircraft have moved. The view moves only when it must, so that the eye can rest. */
  keepInView(anew = false): void {
    const { map, mode } = this;
    const placed = [...this.layers].filter((layer) => layer.place);
    // The map may just have come into view.
    if (map.getSize().y === 0) map.invalidateSize({ animate: false });
    if (mode === "free" || placed.length === 0 || map.getSize().y === 0) return;
    this.isSteering = true;
    if (mode === "follow") {
      const place = this.followed?.place as L.LatLng;
      if (anew || !map.getBounds().pad(-0.2).contains(place)) map.panTo(place, { animate: false });
    } else {
      const bounds = placed.reduce((all, layer) => all.extend(layer.bounds()), L.latLngBounds([]));
      const slack = map.getSize().y < LOW_MAP_PIXELS ? L.point(SLACK.x, 4) : SLACK;
      const [paddingTopLeft, paddingBottomRight] = [CLEAR.topLeft.add(slack), CLEAR.bottomRight.add(slack)];
      const zoom = map.getBoundsZoom(bounds, false, paddingTopLeft.add(paddingBottomRight));
      const clear = L.latLngBounds(
        map.containerPointToLatLng(CLEAR.topLeft),
        map.containerPointToLatLng(map.getSize().subtract(CLEAR.bottomRight)),
      );
      if (anew || !clear.contains(bounds) || Math.min(zoom, MAX_FIT_ZOOM) >= map.getZoom() + 1) {
        map.fitBounds(bounds, { paddingTopLeft, paddingBottomRight, maxZoom: MAX_FIT_ZOOM, animate: false });
      }
    }
    this.isSteering = false;
  }

  private setMode(mode: Mode): void {
    this.mode = mode;
    const modeButton = (label: string, its: Mode, title: string) =>
      button(label, () => this.setMode(its), { title, "aria-pressed": its === mode });
    const modes = [
      modeButton("Fit", "fit", "Keep the whole track in view"),
      modeButton("Follow", "follow", "Keep the aircraft in view"),
    ];
    const zooms = [
      symbolButton("−", "Zoom the map out", () => this.map.zoomOut(1)),
      symbolButton("+", "Zoom the map in", () => this.map.zoomIn(1)),
    ];
    render(this.tools, el("div.segments", modes), el("div.segments.symbols", zooms));
    this.keepInView(true);
  }

  /** The grid runs through the first aircraft's home, so that distances from there can be counted off. */
  private drawGrid(): void {
    const { map } = this;
    const centre = map.getCenter();
    const degreesPerPixel = 360 / (TILE_PIXELS * 2 ** map.getZoom());
    const metresPerPixel = degreesPerPixel * METRES_PER_DEGREE * Math.cos(centre.lat * RADIANS_PER_DEGREE);
    const least = LEAST_SQUARE_PIXELS * metresPerPixel;
    const power = 10 ** Math.floor(Math.log10(least));
    const metres = power * ([1, 2, 5].find((step) => step * power >= least) ?? 10);
    const pixels = metres / metresPerPixel;
    const origin = map.latLngToContainerPoint([...this.layers][0]?.home ?? [0, 0]);
    this.ground.style.backgroundSize = `${pixels}px ${pixels}px`;
    this.ground.style.backgroundPosition = `${origin.x % pixels}px ${origin.y % pixels}px`;
    this.scale.style.width = `${pixels}px`;
    render(this.scale, metres < 1000 ? `${Number(metres.toPrecision(1))} m` : `${metres / 1000} km`);
  }
}
