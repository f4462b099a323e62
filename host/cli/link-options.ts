/** What every command that opens a link must be able to say of its radio, besides the port, baud rate and key. */

import { type Command, InvalidArgumentError } from "commander";
import { createAvoider, SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { createBudget, type DutyCycle } from "../../shared/link/duty-cycle.js";
import type { EndpointOptions } from "../../shared/types.js";
import { errorText } from "../errors.js";
import { integerOption } from "./options.js";

const MIN_AIR_RATE = 50;
const MAX_AIR_RATE = 10_000_000;

export interface LinkFlags {
  avoidBytes?: readonly number[];
  /** A share of 1. */
  dutyCycle?: number;
  /** In bits a second. */
  airRate?: number;
}

/** Both keys are always there, so that they replace the flags of the same names. */
type RadioLimits = { [Name in "avoidBytes" | "dutyCycle"]: EndpointOptions[Name] };

export function addLinkOptions(command: Command): Command {
  return command
    .option("--avoid-bytes <list>", 'byte values never to send, such as 0x11,0x13, or "sik"', parseAvoidBytes)
    .option(
      "--duty-cycle <percent>",
      "the share of each hour that the station may transmit, such as 1%",
      parsePercent,
    )
    .option(
      "--air-rate <bits>",
      "the radio's air rate in bit/s, for --duty-cycle",
      integerOption(MIN_AIR_RATE, MAX_AIR_RATE),
    );
}

/** For an `Endpoint`, a `Station` or `openLink`. Throws for flags that do not go together. */
export function linkOptionsOf(flags: LinkFlags): RadioLimits {
  return { avoidBytes: flags.avoidBytes, dutyCycle: dutyCycleOf(flags) };
}

function dutyCycleOf({ dutyCycle: share, airRate }: LinkFlags): DutyCycle | undefined {
  if (share === undefined && airRate === undefined) return undefined;
  if (share === undefined || airRate === undefined) {
    throw new Error("--duty-cycle and --air-rate go together, as in --duty-cycle 1% --air-rate 2400");
  }
  const dutyCycle = { share, airBytesPerSecond: airRate / 8 };
  try {
    createBudget(dutyCycle);
  } catch (error) {
    throw new Error(
      `${errorText(error).replace("dutyCycle", "--duty-cycle")}; raise the share or the air rate`,
    );
  }
  return dutyCycle;
}

/** The sign is required: "0.1" could mean a tenth, or a tenth of a percent, and one of them is illegal. */
function parsePercent(text: string): number {
  const percent = Number(/^(\d*\.?\d+) ?%$/.exec(text.trim())?.[1]);
  if (percent > 0 && percent <= 100) return percent / 100;
  throw new InvalidArgumentError("Give a share above 0% and up to 100%, with its sign, such as 1%.");
}

function parseAvoidBytes(text: string): readonly number[] {
  if (text.toLowerCase() === "sik") return SIK_AVOID_BYTES;
  const words = text.split(",").map((word) => word.trim());
  if (!words.every((word) => /^(0x[0-9a-f]{1,2}|\d{1,3})$/i.test(word))) {
    throw new InvalidArgumentError('Give byte values such as 0x11,0x13, or "sik".');
  }
  const values = [...new Set(words.map(Number))];
  try {
    createAvoider(values);
  } catch (error) {
    throw new InvalidArgumentError(errorText(error));
  }
  return values;
}
