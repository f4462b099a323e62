/** A simulated flight's radio, set in a scenario's words. */

import type { z } from "zod";
import type { Radio } from "../ether/index.js";
import type { Rig } from "../rig/rig.js";
import { type Refuse, section } from "../scenario/fields.js";
import {
  applyToRadio,
  changeOf,
  changeShape,
  type directionShape,
  loadRadio,
  radioSection,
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

const changeSection = section(changeShape);

function refuserOf(path: number): Refuse {
  return (keys, message) => new Error(`${[path ? "secondRadio" : "radio", ...keys].join(".")}: ${message}`);
}

function read<Output>(shape: z.ZodType<Output>, given: unknown, refuse: Refuse): Output {
  const { success, data, error } = shape.safeParse(given);
  if (success) return data;
  throw refuse(error.issues[0].path, error.issues[0].message);
}

/** Without a profile it is a clean radio, at the project's baud rate. */
export function radioOf(given: string | RadioSettings, projectBaud: number | undefined, path = 0): Radio {
  const refuse = refuserOf(path);
  const written = read(radioSection, typeof given === "string" ? { profile: given } : given, refuse);
  const base = loadRadio(written.profile ?? "clean");
  return applyToRadio(written.profile ? base : { ...base, baud: projectBaud ?? base.baud }, written, refuse);
}

export function controlsOf(rig: Rig, path: number): SimulatedRadio {
  const refuse = refuserOf(path);
  const radio = rig.radios[path];
  const lack = (): never => {
    throw refuse([], "this flight has none; give it to simulate, or in kiteline.json");
  };
  if (!radio) return { set: lack, heal: lack };
  return {
    set(faults) {
      const written = read(changeSection, faults, refuse);
      rig.configure(written.direction ?? "both", changeOf(radio, written, refuse), path);
    },
    heal: () => rig.restore(path, { outage: false, held: false }),
  };
}
