import type { Catalog } from "../../shared/messages/catalog.js";
import { downlinkFrames } from "../bridge/mavlink.js";
import { encodeTlogRecord } from "../bridge/tlog.js";
import { CatalogIndex } from "../record/catalog-index.js";
import { sampleTimeOf } from "../record/entry.js";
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
