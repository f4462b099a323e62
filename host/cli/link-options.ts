/** What every command that opens a link must be able to say of its radio, besides the port, baud rate and key. */

import { type Command, InvalidArgumentError, Option } from "commander";
import { createAvoider, SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { createBudget, type DutyCycle } from "../../shared/link/duty-cycle.js";
import type { EndpointOptions } from "../../shared/types.js";
import { errorText } from "../errors.js";
import type { SecondPortOptions } from "../transport/ports.js";
import { DEFAULT_BAUD } from "../transport/transport.js";
import { integerOption, parseBaud } from "./options.js";

const MIN_AIR_RATE = 50;
const MAX_AIR_RATE = 10_000_000;

export interface LinkFlags extends Omit<SecondPortOptions, "secondDutyCycle"> {
  avoidBytes?: readonly number[];
  /** A share of 1. */
  dutyCycle?: number;
  secondDutyCycle?: number;
  /** In bits a second. */
  airRate?: number;
  secondAirRate?: number;
}

/** Those of a command that opens a station. */
export interface StationFlags extends LinkFlags {
  port: string;
  baud?: number;
  keyFile?: string;
  encrypt?: boolean;
  aircraft?: string;
  record?: string;
}

/** The duty cycles are always there, so that they replace the flags of the same names. */
type RadioLimits = Pick<EndpointOptions, "avoidBytes"> &
  SecondPortOptions &
  Record<"dutyCycle" | "secondDutyCycle", DutyCycle | undefined>;

const parseAirRate = integerOption(MIN_AIR_RATE, MAX_AIR_RATE);

export function addLinkOptions(command: Command): Command {
  return command
    .option("--avoid-bytes <list>", 'byte values never to send, such as 0x11,0x13, or "sik"', parseAvoidBytes)
    .option(
      "--duty-cycle <percent>",
      "the share of each hour that the station may transmit, such as 1%",
      parsePercent,
    )
    .option("--air-rate <bits>", "the radio's air rate in bit/s, for --duty-cycle", parseAirRate);
}

export function addSecondPortOptions(command: Command): Command {
  const paid = "the port whose bytes cost money: used only while the other fails";
  return command
    .option("--second-port <path>", "a second radio or modem: a serial port, tcp://host:port or listen:port")
    .option("--second-baud <rate>", `its baud rate (default: ${DEFAULT_BAUD})`, parseBaud)
    .option("--second-avoid-bytes <list>", "as --avoid-bytes, for the second radio", parseAvoidBytes)
    .option("--second-duty-cycle <percent>", "as --duty-cycle, for the second radio", parsePercent)
    .option("--second-air-rate <bits>", "as --air-rate, for the second radio", parseAirRate)
    .addOption(new Option("--paid <port>", paid).choices(["first", "second"]));
}

/** For an `Endpoint`, a `Station` or `openLink`. Throws for flags that do not go together. */
export function linkOptionsOf(flags: LinkFlags): RadioLimits {
  const { avoidBytes, secondPort, secondBaud, secondAvoidBytes, paid } = flags;
  return {
    ...{ avoidBytes, secondPort, secondBaud, secondAvoidBytes, paid },
    dutyCycle: dutyCycleOf("--", flags.dutyCycle, flags.airRate),
    secondDutyCycle: dutyCycleOf("--second-", flags.secondDutyCycle, flags.secondAirRate),
  };
}

function dutyCycleOf(prefix: string, share?: number, airRate?: number): DutyCycle | undefined {
  if (share === undefined && airRate === undefined) return undefined;
  const [shareFlag, rateFlag] = [`${prefix}duty-cycle`, `${prefix}air-rate`];
  if (share === undefined || airRate === undefined) {
    throw new Error(`${shareFlag} and ${rateFlag} go together, as in ${shareFlag} 1% ${rateFlag} 2400`);
  }
  const dutyCycle = { share, airBytesPerSecond: airRate / 8 };
  try {
    createBudget(dutyCycle);
  } catch (error) {
    throw new Error(`${errorText(error).replace("dutyCycle", shareFlag)}; raise the share or the air rate`);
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
