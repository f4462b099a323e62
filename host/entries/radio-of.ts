import type { RadioFindings } from "../../shared/adaptation/findings.js";
import type { StationStatus } from "./entry.js";

export function radioOf(link: StationStatus["link"] | undefined): RadioFindings | undefined {
  return (link as { radio?: RadioFindings } | undefined)?.radio;
}
