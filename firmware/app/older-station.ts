/** A station before 0.3 never takes urgent messages, so for one of those they go with the other telemetry. */

import { recordBytes, Urgent } from "../../shared/gdp/urgent-format.js";
import type { UrgentSender } from "../../shared/gdp/urgent-sender.js";
import type { BoardLink } from "../link.js";

/** Moves those that wait, as far as the backlog takes them. An earlier boot's cannot go in this one's stream, and stay. */
export function demoteUrgent(link: BoardLink, urgent: UrgentSender): void {
  link.sendUrgent = link.sendGdp;
  while (urgent.held_.startsWith("\0\0\0\0")) {
    const size = recordBytes(urgent.held_);
    if (!link.sendGdp(urgent.held_.substring(Urgent.HeaderBytes, size))) return;
    urgent.held_ = urgent.held_.substr(size);
    if (urgent.onRelease_) urgent.onRelease_(size);
  }
}
