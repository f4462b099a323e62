/** A simulated flight's radio, set in a scenario's words. */

import type { z } from "zod";
import { DIRECTIONS, directionSettings, type Radio } from "../ether/index.js";
import type { Rig } from "../rig/rig.js";
import { oneOf, section } from "../scenario/fields.js";
import {
  applyToRadio,
  deafRadioProblem,
  directionShape,
  loadRadio,
  modulationOf,
  modulationSection,
  radioSection,
  toSettings,
} from "../scenario/radio.js";

/** A number has its unit in the text, as in "20ms" or "5%". */
type DirectionFaults = { [Key in keyof typeof directionShape]?: string | number | boolean };

export interface RadioFaults extends DirectionFaults {
  /** Default "both". */
  direction?: "up" | "down" | "both";
  /** Of a half-duplex radio: another air rate, or spreading factor and bandwidth. */
  deaf?: Record<string, string | number>;
}

export interface RadioSettings extends Omit<RadioFaults, "direction"> {
  profile?: string;
  baud?: number;
  turn?: string;
  turnGap?: string;
  up?: DirectionFaults;
  down?: DirectionFaults;
}

export interface SimulatedRadio {
  /** They hold until they are set again or healed. */
  set(faults: RadioFaults): void;
  /** Makes the radio as it was at the start, and ends any outage. */
  heal(): void;
}

const faultsSection = section({
  ...directionShape,
  direction: oneOf(["up", "down", "both"]).optional(),
  deaf: modulationSection.optional(),
});

const OPTION_NAMES = ["radio", "secondRadio"];

const refuserOf =
  (path: number) =>
  (keys: PropertyKey[], message: string): Error =>
    new Error(`${[OPTION_NAMES[path], ...keys].join(".")}: ${message}`);

function read<Output>(shape: z.ZodType<Output>, given: unknown, path: number): Output {
  const result = shape.safeParse(given);
  if (result.success) return result.data;
  throw refuserOf(path)(result.error.issues[0].path, result.error.issues[0].message);
}

/** Without a profile it is a clean radio, at the project's baud rate. */
export function radioOf(given: string | RadioSettings, projectBaud: number | undefined, path = 0): Radio {
  const { profile, ...written } = read(
    radioSection,
    typeof given === "string" ? { profile: given } : given,
    path,
  );
  const base = loadRadio(profile ?? "clean");
  return applyToRadio(profile ? base : { ...base, baud: projectBaud ?? base.baud }, written, refuserOf(path));
}

export function controlsOf(rig: Rig, radio: Radio | undefined, path = 0): SimulatedRadio {
  const refuse = refuserOf(path);
  if (!radio) {
    const lack = (): never => {
      throw refuse([], "this flight has none; give it to simulate, or in kiteline.json");
    };
    return { set: lack, heal: lack };
  }
  return {
    set(faults) {
      const { direction = "both", deaf, ...written } = read(faultsSection, faults, path);
      const settings = toSettings(written);
      const problem = radio.deaf
        ? deafRadioProblem(settings)
        : deaf && 'this radio is never deaf; set "airRate"';
      if (problem) throw refuse([], problem);
      if (deaf) settings.modulation = modulationOf(radio.deaf?.modulation, deaf, refuse);
      rig.configure(direction, settings, path);
    },
    heal() {
      for (const direction of DIRECTIONS)
        rig.configure(
          direction,
          { ...directionSettings(radio, direction), outage: false, held: false },
          path,
        );
    },
  };
}
