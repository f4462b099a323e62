/** A station's calls in an app's own types. Without `messages`, D is `Definitions`, and any name or value compiles. */

import type { Scalar, Values } from "../../shared/messages/catalog.js";
import type { Definitions, Fields, NamesOf, ValuesOf } from "../../shared/messages/definitions.js";
import type { OutcomeEntry } from "../entries/entry.js";

// biome-ignore lint/suspicious/noExplicitAny: without definitions, nothing is known of a value.
type Untyped = any;

type Either<D extends Definitions, Typed, Otherwise> = string extends keyof D ? Otherwise : Typed;

export interface WaitOptions {
  /** How long to wait before rejecting. Default 120,000. It may be `Infinity`. */
  timeoutMs?: number;
}

export interface CommandOptions {
  /** How long the command may take to run. Default: its definition's, or what the radio needs. */
  expiryMs?: number;
  /** Goes into the command's entries. */
  requestId?: string;
  /** Must be true for a hazardous command. */
  confirm?: boolean;
}

export interface CommandResult<Reply = undefined> {
  outcome: OutcomeEntry["outcome"];
  /** Why it is not done. */
  reason?: string;
  /** What a command that is done returned. It is absent, with a reason, if it was out of range. */
  reply?: Reply;
}

type CommandArguments<M extends { fields: Fields }, Options> = M extends { hazardous: true }
  ? [values: ValuesOf<M, Uint8Array>, options: Options & { confirm: true }]
  : keyof M["fields"] extends never
    ? [values?: Record<string, never>, options?: Options]
    : [values: ValuesOf<M, Uint8Array>, options?: Options];

type ReplyOf<M> = M extends { reply: Fields } ? ValuesOf<{ fields: M["reply"] }, Uint8Array> : undefined;

export type SendCommandArguments<D extends Definitions, Name extends keyof D> = Either<
  D,
  CommandArguments<D[Name], CommandOptions>,
  [values?: Values, options?: CommandOptions]
>;

export type SendCalls<D extends Definitions> = Either<
  D,
  {
    readonly [Name in NamesOf<D, "command">]: (
      ...given: CommandArguments<D[Name], CommandOptions & WaitOptions>
    ) => Promise<CommandResult<ReplyOf<D[Name]>>>;
  } & { readonly [Name in NamesOf<D, "control">]: (values: ValuesOf<D[Name], Uint8Array>) => boolean },
  Readonly<Record<string, (values?: Values, options?: CommandOptions & WaitOptions) => Untyped>>
>;

type OwnParameters<D extends Definitions> = [NamesOf<D, "parameters">] extends [never]
  ? Record<never, never>
  : ValuesOf<D[NamesOf<D, "parameters">], never>;

export type ParameterValues<D extends Definitions> = Either<D, OwnParameters<D>, Values>;

export type SettableValues<D extends Definitions> = Either<D, OwnParameters<D>, Record<string, Scalar>>;

export type SetCalls<D extends Definitions> = {
  readonly [Name in keyof SettableValues<D>]: (
    value: SettableValues<D>[Name],
    options?: WaitOptions,
  ) => Promise<CommandResult>;
};

export type SampleName<D extends Definitions> = NamesOf<D, "telemetry" | "live">;

export type SampleValues<D extends Definitions, Name extends keyof D> = Either<
  D,
  ValuesOf<D[Name], Uint8Array>,
  Record<string, Untyped>
>;

export type Latest<D extends Definitions> = { readonly [Name in SampleName<D>]?: SampleValues<D, Name> };

export interface Sample<SampledValues = Values> {
  /** When the aircraft took it, in Unix milliseconds. */
  sampleMs: number;
  values: SampledValues;
}

export interface Collection<SampledValues> {
  /**
   * Gives the samples that were taken until now, oldest first, once the last of them has arrived. Rejects if any
   * telemetry may have been lost meanwhile. Of a live value it gives those that have come.
   */
  stop(options?: WaitOptions): Promise<Sample<SampledValues>[]>;
}
