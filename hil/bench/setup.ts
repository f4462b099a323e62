/** What the parts of one run share. */
import type { Recorder } from "../../host/record/recorder.js";
import type { EventLog } from "../rig/event-log.js";
import type { SimulatedProject } from "../rig/project-board.js";
import type { Rig } from "../rig/rig.js";
import type { Scenario } from "../scenario/scenario.js";
import type { RigTraits } from "./kinds.js";
import type { TestMessages } from "./messages.js";
import type { SabotageName } from "./sabotage.js";

export interface Setup {
  rig: Rig;
  traits: RigTraits;
  scenario: Scenario;
  eventLog: EventLog;
  messages: TestMessages;
  key?: Uint8Array;
  sabotage?: SabotageName;
  /** Is given the flight. Its owner closes it. */
  recorder?: Recorder;
  /** The scenario's app, as it is simulated. A board on serial ports has its own. */
  built?: SimulatedProject;
}
