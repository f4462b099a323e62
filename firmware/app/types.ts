/** What an app gives to `startApp`, and gets from it, typed by its definitions. */

import type {
  Definitions,
  Fields,
  GivenValues,
  Message,
  NamesOf,
  ValuesOf,
} from "../../shared/messages/definitions.js";
import type { EspruinoSerial } from "../espruino.js";
import type { BoardLink, LinkOptions } from "../link.js";
import type { LogLevel } from "./log.js";
import type { Present } from "./present.js";

/** Nothing if the command is done; the reason if it is refused. */
// biome-ignore lint/suspicious/noConfusingVoidType: with `undefined`, a handler could not simply end.
export type CommandResult = string | void;

type Now<M extends Message> = M extends { reply: Fields } ? GivenValues<M["reply"]> | string : CommandResult;

type ResultOf<M extends Message> = M["kind"] extends "command" ? Now<M> | PromiseLike<Now<M>> : unknown;

/** One handler for each message of a kind, under a key that may be left out if there are none. */
type Handlers<D extends Definitions, Key extends string, Kind extends "control" | "command"> = [
  NamesOf<D, Kind>,
] extends [never]
  ? { [K in Key]?: Record<string, never> }
  : { [K in Key]: { [Name in NamesOf<D, Kind>]: (values: ValuesOf<D[Name], string>) => ResultOf<D[Name]> } };

type ParameterValues<D extends Definitions> = [NamesOf<D, "parameters">] extends [never]
  ? Record<never, never>
  : ValuesOf<D[NamesOf<D, "parameters">], string>;

type ParameterChange<Values> = { [Name in keyof Values]: [name: Name, value: Values[Name]] }[keyof Values];

/** The UART, its settings and the key default to those of the build. `onWdp` and `onGdp` get what is untyped. */
export type AppOptions<D extends Definitions> = Partial<LinkOptions> & {
  serial?: EspruinoSerial;
  /** The ground is about to change a parameter. Return a reason to refuse. */
  onParameter?: (...change: ParameterChange<ParameterValues<D>>) => CommandResult;
  /** May Storage be compacted now, to make room for parameters? That stops the board for up to seconds. Default: never. */
  mayCompact?: () => boolean;
  /** Of a broadcast: the time between the pieces of its definitions. Default: what takes 1.5% of the UART's rate, or a third of a duty cycle. */
  definitionsEveryMs?: number;
} & Handlers<D, "controls", "control"> &
  Handlers<D, "commands", "command">;

export interface App<D extends Definitions> {
  /**
   * Each stamps its message with the present time and throws if a value is out of range. False: nothing was
   * taken, as the backlog is full, which the ground is told, or, for a live value, as there is no session.
   */
  send: { [Name in NamesOf<D, "telemetry" | "live">]: (values: GivenValues<D[Name]["fields"]>) => boolean };
  /** The present value of each parameter. */
  parameters: Readonly<ParameterValues<D>>;
  /** Sends a line to the ground's log. False if it was left out, for the rate limit or a full backlog. */
  log(level: LogLevel, text: string): boolean;
  link: BoardLink;
  /** For the MAVLink bridge. */
  present_?: Present;
}

/** A command that is ready to run: its handler, its values, and what turns a result into its reply. */
export type Route = [handle: (values: never) => unknown, values: unknown, reply?: (result: never) => string];
