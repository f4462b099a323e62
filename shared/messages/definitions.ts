/** Messages as their author defines them: plain data, from which both ends infer their types. */

export type IntegerType = "u8" | "i8" | "u16" | "i16" | "u32" | "i32";
export type FloatType = "f32" | "f64";

/** The stick that drives a field of a control. */
export type Axis = "roll" | "pitch" | "yaw" | "throttle";

/** What a field says of the aircraft's position, for the map and for tracks. */
export type Role = "latitude" | "longitude" | "altitude" | "heading";

/** A value under `below` or over `above` is flagged on the ground. */
export interface Limits {
  below?: number;
  above?: number;
  /** It counts only once every sample has been past the limit for this long. Default 0. */
  forMs?: number;
}

interface Described {
  description?: string;
}

interface AnyType extends Described {
  /** `null`, `undefined` and NaN arrive as "no value". */
  nullable?: boolean;
}

interface Countable extends AnyType {
  /** Makes it an array of this many values. */
  count?: number;
}

interface Measured extends Countable {
  unit?: string;
  /** The least value allowed. Default: the least that the type holds. */
  min?: number;
  /** The greatest value allowed. Default: the greatest that the type holds. */
  max?: number;
  warn?: Limits;
  alarm?: Limits;
  axis?: Axis;
  role?: Role;
}

export interface IntegerField extends Measured {
  type: IntegerType;
  /** What one count is worth: with 0.01, an `i16` holds -327.68 to 327.67. Default 1. */
  scale?: number;
}

export interface FloatField extends Measured {
  type: FloatType;
}

export interface BoolField extends Countable {
  type: "bool";
  /** The value to flag. */
  warn?: boolean;
  alarm?: boolean;
}

export interface EnumField extends Countable {
  type: "enum";
  values: readonly string[];
  /** The values to flag. */
  warn?: readonly string[];
  alarm?: readonly string[];
}

export interface StringField extends AnyType {
  type: "string";
  maxBytes: number;
}

export interface BytesField extends AnyType {
  type: "bytes";
  maxBytes: number;
  /** Whole MAVLink frames, end to end. The ground station bridges and exports them. */
  format?: "mavlink";
}

export type NumberField = IntegerField | FloatField;
export type Field = NumberField | BoolField | EnumField | StringField | BytesField;
export type Fields = Readonly<Record<string, Field>>;

export interface StreamedMessage extends Described {
  /**
   * `telemetry` goes down and always arrives. `live` goes down and `control` goes up, now or never.
   */
  kind: "telemetry" | "live" | "control";
  fields: Fields;
  /** Of telemetry: whether to code each sample against the last. Default: where the board can afford it. */
  packed?: boolean;
  /** Of telemetry: it goes ahead of any backlog, in its own order and from room of its own. It is never packed. */
  urgent?: boolean;
  /** Of a control: whether it puts the failsafe off. Default: if it has an `axis`, or if no control has one or says true. */
  failsafe?: boolean;
}

export interface CommandMessage extends Described {
  kind: "command";
  fields: Fields;
  /** The operator must confirm it. */
  hazardous?: boolean;
  /** How long after it was given the command may still run. Default 5000, and more on a slow radio. */
  expiryMs?: number;
  /** The values that its handler returns. */
  reply?: Fields;
}

export type Parameter =
  | (NumberField & { default: number })
  | (BoolField & { default: boolean })
  | ((EnumField | StringField) & { default: string });

/** Settings that the ground reads and sets, and that the aircraft keeps across reboots. An app has one such group. */
export interface ParameterGroup extends Described {
  kind: "parameters";
  fields: Readonly<Record<string, Parameter>>;
}

export type Message = StreamedMessage | CommandMessage | ParameterGroup;
export type MessageKind = Message["kind"];
export type Definitions = Readonly<Record<string, Message>>;

/** The names of the messages of some kinds. */
export type NamesOf<D extends Definitions, Kind extends MessageKind> = {
  [Name in keyof D & string]: [D[Name]["kind"] & Kind] extends [never] ? never : Name;
}[keyof D & string];

type ScalarOf<F extends Field, Bytes> = F extends EnumField
  ? F["values"][number]
  : F extends BoolField
    ? boolean
    : F extends StringField
      ? string
      : F extends BytesField
        ? Bytes
        : number;

type OrNone<F extends Field, Value, None> = F extends { nullable: true } ? Value | None : Value;

type ValueOf<F extends Field, Bytes> = F extends { count: number }
  ? OrNone<F, ScalarOf<F, Bytes>, null>[]
  : OrNone<F, ScalarOf<F, Bytes>, null>;

type GivenValue<F extends Field> = OrNone<
  F,
  F extends { count: number }
    ? ArrayLike<OrNone<F, ScalarOf<F, string>, null | undefined>>
    : ScalarOf<F, string>,
  null | undefined
>;

/** A message's values as they arrive. `Bytes` is a binary string on the board and a `Uint8Array` on the ground. */
export type ValuesOf<M extends { fields: Fields }, Bytes> = keyof M["fields"] extends never
  ? Record<string, never>
  : { -readonly [Name in keyof M["fields"]]: ValueOf<M["fields"][Name], Bytes> };

type NullableNames<F extends Fields> = {
  [Name in keyof F]: F[Name] extends { nullable: true } ? Name : never;
}[keyof F];

/** The values that a board gives for some fields. It may leave out those that are nullable. */
export type GivenValues<F extends Fields> = keyof F extends never
  ? Record<string, never>
  : { [Name in Exclude<keyof F, NullableNames<F>>]: GivenValue<F[Name]> } & {
      [Name in NullableNames<F>]?: GivenValue<F[Name]>;
    };

/** Inference lets unknown keys through, so a misspelt `max` would silently drop its check. */
type NoOtherKeys<Given, Known> = { [Key in Exclude<keyof Given, keyof Known>]: never };

type OfType<Type, F = Field> = F extends Field ? (Type extends F["type"] ? F : never) : never;

type CheckedField<F extends Field, Further> = NoOtherKeys<F, OfType<F["type"]> & Further> &
  (F extends EnumField
    ? {
        warn?: readonly F["values"][number][];
        alarm?: readonly F["values"][number][];
        default?: F["values"][number];
      }
    : unknown);

type CheckedFields<F extends Fields, Further = unknown> = { [Key in keyof F]: CheckedField<F[Key], Further> };

type CheckedMessage<M extends Message> = M extends ParameterGroup
  ? NoOtherKeys<M, ParameterGroup> & { fields: CheckedFields<M["fields"], { default: unknown }> }
  : NoOtherKeys<M, M extends CommandMessage ? CommandMessage : StreamedMessage> & {
      fields: CheckedFields<M["fields"]>;
    } & (M extends { reply: Fields } ? { reply: CheckedFields<M["reply"]> } : unknown);

type Checked<D extends Definitions> = { [Name in keyof D]: CheckedMessage<D[Name]> };

/** Returns its argument, keeping the exact type from which the values' types are inferred. */
export function defineMessages<const D extends Definitions>(definitions: D & NoInfer<Checked<D>>): D {
  return definitions;
}
