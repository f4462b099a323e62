/** Messages as their author defines them: plain data, from which both ends infer their types. */

export type IntegerType = "u8" | "i8" | "u16" | "i16" | "u32" | "i32";
export type FloatType = "f32" | "f64";

/** The stick that drives a field of a control. */
export type Axis = "roll" | "pitch" | "yaw" | "throttle";

/** A value under `below` or over `above` is flagged on the ground. */
export interface Limits {
  below?: number;
  above?: number;
}

interface Described {
  description?: string;
}

interface Measured extends Described {
  unit?: string;
  /** The least value allowed. Default: the least that the type holds. */
  min?: number;
  /** The greatest value allowed. Default: the greatest that the type holds. */
  max?: number;
  warn?: Limits;
  alarm?: Limits;
  axis?: Axis;
}

export interface IntegerField extends Measured {
  type: IntegerType;
  /** What one count is worth: with 0.01, an `i16` holds -327.68 to 327.67. Default 1. */
  scale?: number;
}

export interface FloatField extends Measured {
  type: FloatType;
}

export interface BoolField extends Described {
  type: "bool";
  /** The value to flag. */
  warn?: boolean;
  alarm?: boolean;
}

export interface EnumField extends Described {
  type: "enum";
  values: readonly string[];
  /** The values to flag. */
  warn?: readonly string[];
  alarm?: readonly string[];
}

export interface StringField extends Described {
  type: "string";
  maxBytes: number;
}

export interface BytesField extends Described {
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
}

export interface CommandMessage extends Described {
  kind: "command";
  fields: Fields;
  /** The operator must confirm it. */
  hazardous?: boolean;
  /** How long after it was given the command may still run. Default 5000. */
  expiryMs?: number;
}

export type Message = StreamedMessage | CommandMessage;
export type MessageKind = Message["kind"];
export type Definitions = Readonly<Record<string, Message>>;

/** The names of the messages of some kinds. */
export type NamesOf<D extends Definitions, Kind extends MessageKind> = {
  [Name in keyof D & string]: [D[Name]["kind"] & Kind] extends [never] ? never : Name;
}[keyof D & string];

type ValueOf<F extends Field, Bytes> = F extends EnumField
  ? F["values"][number]
  : F extends BoolField
    ? boolean
    : F extends StringField
      ? string
      : F extends BytesField
        ? Bytes
        : number;

/** A message's values. `Bytes` is a binary string on the board and a `Uint8Array` on the ground. */
export type ValuesOf<M extends Message, Bytes> = keyof M["fields"] extends never
  ? Record<string, never>
  : { -readonly [Name in keyof M["fields"]]: ValueOf<M["fields"][Name], Bytes> };

/** Inference lets unknown keys through, so a misspelt `max` would silently drop its check. */
type NoOtherKeys<Given, Known> = { [Key in Exclude<keyof Given, keyof Known>]: never };

type OfType<Type, F = Field> = F extends Field ? (Type extends F["type"] ? F : never) : never;

type CheckedField<F extends Field> = NoOtherKeys<F, OfType<F["type"]>> &
  (F extends EnumField
    ? { warn?: readonly F["values"][number][]; alarm?: readonly F["values"][number][] }
    : unknown);

type Checked<D extends Definitions> = {
  [Name in keyof D]: NoOtherKeys<
    D[Name],
    D[Name]["kind"] extends "command" ? CommandMessage : StreamedMessage
  > & {
    fields: { [Key in keyof D[Name]["fields"]]: CheckedField<D[Name]["fields"][Key]> };
  };
};

/** Returns its argument, keeping the exact type from which the values' types are inferred. */
export function defineMessages<const D extends Definitions>(definitions: D & NoInfer<Checked<D>>): D {
  return definitions;
}
