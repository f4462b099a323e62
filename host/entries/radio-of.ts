import type { RadioFindings } from "../../shared/path/findings.js";
import type { StationStatus } from "./entry.js";

export function radioOf(link: StationStatus["link"] | undefined): RadioFindings | undefined {
  return (link as { radio?: RadioFindings } | undefined)?.radio;
}
