import type { Catalog } from "../../shared/messages/catalog.js";
import { CatalogIndex } from "../entries/catalog-index.js";
import { sampleTimeOf } from "../entries/entry.js";
import { downlinkFrames } from "../mavlink/frames.js";
import { encodeTlogRecord } from "../mavlink/tlog.js";
import type { Format } from "./format.js";

/** The flight controller's MAVLink frames, each at the time when the bridge read it. */
export function tlogFormat(catalogs: readonly Catalog[]): Format {
  const index = new CatalogIndex(catalogs);
  return {
    kinds: ["telemetry"],
    whenEmpty: "holds no MAVLink frames; only a flight with the MAVLink bridge does, so try --format csv",
    encode: (entry) =>
      downlinkFrames(entry, index).map((frame) => encodeTlogRecord(sampleTimeOf(entry) * 1000, frame)),
  };
}
