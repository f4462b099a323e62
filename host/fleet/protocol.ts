/** What the fleet's server tells its page. docs/reference/mqtt.md describes it in prose. */

import type { TileInfo } from "../console/protocol.js";
import type { StationStatus } from "../entries/entry.js";
import type { Alarm } from "../flight/alarms.js";
import type { Position } from "../flight/position-history.js";

export interface AircraftOverview {
  name: string;
  /** Of its console, relative to the fleet's page. */
  path: string;
  /** From the station that hears it best. */
  status: StationStatus | null;
  stations: string[];
  /** Those whose causes last, or came in the last minute. */
  alarms: Alarm[];
  position: Position | null;
  /** Changes whenever its track does. */
  trackRevision: number | null;
  /** Guaranteed messages that no station has given, between the first and the last that one has. */
  missing: number;
  /** Why its recording cannot be written. */
  problem?: string;
  /** Set while another aircraft of its name is heard too. */
  warning?: string;
}

export interface FleetOverview {
  nowMs: number;
  /** `problem` says why no messages are being taken. */
  broker: { address: string; isConnected: boolean; problem?: string };
  aircraft: AircraftOverview[];
  /** Messages from the broker that were not taken, by cause. */
  refused: Record<string, number>;
}

export interface FleetState extends FleetOverview {
  tiles: TileInfo | null;
}
