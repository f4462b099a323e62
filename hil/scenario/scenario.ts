/** A scenario once it is read and checked. Times are milliseconds from the start of the run. */

import type { Project } from "../../host/build/project/read-project.js";
import type { EndpointOptions } from "../../shared/types.js";
import type { Direction, Radio } from "../ether/index.js";
import type { Service } from "../rig/event-log.js";
import type { Fault } from "./faults.js";
import type { WrittenScenario } from "./schema.js";
import type { Script } from "./script.js";

export type { Service };
export const SERVICES: readonly Service[] = ["gdp", "wdp"];

export interface Stream {
  sizeBytes: number;
  /** Infinity offers messages as fast as they are taken. */
  perSecond: number;
  /** WDP takes this many channels in turn, from `channel` on. */
  channels: number;
  channel: number;
  /** The one payload to send, for an app. Without it the bench numbers its own. */
  payload?: Uint8Array;
}

/** As they are written, but with the goodput always in bytes a second. */
export type Limits = Omit<WrittenScenario["expect"][Direction], "minGoodput"> & { minGoodput?: number };

export interface Scenario
  extends Pick<WrittenScenario, "description" | "aircraft" | "groundClock" | "board"> {
  name: string;
  durationMs: number;
  /** The longest wait, once traffic and faults have stopped, for what is still owed. */
  settleMs: number;
  radio: Radio;
  secondRadio?: Radio;
  /** An app to run in place of the bench firmware, with its project's settings. */
  app?: Project;
  script: Script;
  link: Pick<EndpointOptions, "wdpMaxAgeMs" | "dutyCycle" | "avoidBytes"> & {
    key: boolean;
    encrypt: boolean;
    backlogBytes: number;
    paid?: "first" | "second";
    maxFramesPerSecond?: number;
  };
  fill: "random" | "framing";
  traffic: Record<Direction, Partial<Record<Service, Stream>>>;
  faults: Fault[];
  expect: Omit<WrittenScenario["expect"], Direction> & Record<Direction, Limits>;
}
