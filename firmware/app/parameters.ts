/**
 * The app's parameters, which the ground reads and sets by commands of the message layer's own.
 *
 * - A value is in flash before the app sees it in `app.parameters`, and before the ground is told "done".
 * - Values are stored by name. One that a new build's type or range no longer allows gives way to the default.
 */

import { Limit, Size, Stored, Tag } from "../../shared/messages/wire.js";
import type { EspruinoUtilities } from "../espruino.js";
import { entryOf, openParameterStore } from "./parameter-store.js";
import type { Route } from "./types.js";

declare const E: EspruinoUtilities & { toArrayBuffer(bytes: string): ArrayBuffer };

type Value = number | boolean | string;

/** The range is of a number, of a string's length, or of the place among the choices of an enum or a bool. */
type Parameter = [name: string, preset: Value, min: number, max: number, choices?: Value[]];

export interface ParameterOptions {
  onParameter?(name: string, value: Value): unknown;
  mayCompact?: () => boolean;
}

export interface Parameters {
  values_: Record<string, Value>;
  route_(message: string): Route | undefined;
}

function encode(value: Value): string {
  return typeof value === "string"
    ? Stored.Text + value
    : Stored.Number + E.toString(new Float64Array([+value]).buffer);
}

/** Undefined unless the parameter allows it. An enum comes from the ground as a number, and from flash as text. */
function decode(parameter: Parameter, bytes: string): Value | undefined {
  const isText = bytes[0] === Stored.Text;
  const value = isText ? bytes.substr(1) : new Float64Array(E.toArrayBuffer(bytes.substr(1)))[0];
  const choices = parameter[4];
  if (choices) return choices[isText ? choices.indexOf(value) : (value as number)];
  const size = isText ? bytes.length - 1 : (value as number);
  return typeof value === typeof parameter[1] && size >= parameter[2] && size <= parameter[3]
    ? value
    : undefined;
}

/** `parameterAt` gives each in the order of the definitions. As a function, it stays in flash. */
export function openParameters(
  parameterAt: (index: number) => Parameter | undefined,
  options: ParameterOptions,
): Parameters {
  const store = openParameterStore(options.mayCompact);
  const values: Record<string, Value> = {};

  function forEach(first: number, visit: (parameter: Parameter) => void): void {
    for (let index = first, parameter = parameterAt(index); parameter; parameter = parameterAt(++index))
      visit(parameter);
  }

  function readPage(message: string): [string] {
    let page = "";
    let size = Size.OutcomeHeader;
    forEach(message.charCodeAt(1), (parameter) => {
      const value = values[parameter[0]];
      const bytes = encode(parameter[4] ? parameter[4].indexOf(value) : value);
      size += 1 + bytes.length;
      if (size <= Limit.WdpPayloadBytes) page += E.toString(bytes.length, bytes);
    });
    return [page];
  }

  function set(message: string): string | undefined {
    const parameter = parameterAt(message.charCodeAt(1));
    const value = parameter && decode(parameter, message.substr(2));
    if (!parameter || value === undefined) return "the value is out of range";
    const name = parameter[0];
    if (value === values[name]) return;
    let all = "";
    forEach(0, (other) => {
      const its = other[0] === name ? value : values[other[0]];
      if (its !== other[1]) all += entryOf(other[0], encode(its));
    });
    const change = entryOf(name, value === parameter[1] ? "" : encode(value));
    if (!store.hasRoom_(change, all))
      return "Storage is full until it is compacted; see mayCompact, and set it again";
    const reason = options.onParameter && options.onParameter(name, value);
    if (typeof reason === "string") return reason;
    store.write_(change, all);
    values[name] = value;
  }

  forEach(0, (parameter) => {
    const bytes = store.found_ && store.found_[parameter[0]];
    const value = bytes ? decode(parameter, bytes) : undefined;
    values[parameter[0]] = value === undefined ? parameter[1] : value;
  });
  store.found_ = undefined;
  return {
    values_: values,
    route_(message): Route | undefined {
      const tag = message.charCodeAt(0);
      if (tag === Tag.SetParameter) return [set, message];
      return tag === Tag.ReadParameters ? [readPage, message, (page: [string]) => page[0]] : undefined;
    },
  };
}
