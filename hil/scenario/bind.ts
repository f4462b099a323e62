/** Holds a script against an app's definitions, and refuses by its line what the app does not have or take. */
import { asSent } from "../../host/entries/as-sent.js";
import type { Values as JsonValues } from "../../host/entries/entry.js";
import { errorText } from "../../host/errors.js";
import { encodeMessage } from "../../host/messages/codec.js";
import { parseFieldText, valuesToJson } from "../../host/messages/json.js";
import {
  type Catalog,
  type FieldInfo,
  isNumberField,
  type MessageInfo,
  restingValues,
  type Value,
  type Values,
} from "../../shared/messages/catalog.js";
import { isMapping, quote, type Refuse, suggest, suggestKey, within } from "./fields.js";
import type { Item, Script, WrittenCommand, WrittenControl, WrittenSample } from "./script.js";

/** What one field must be. */
interface Test {
  text: string;
  fits(value: unknown): boolean;
}

interface Condition {
  /** Such as "altitude above 10, mode manual". Empty if anything fits. */
  text: string;
  fits(values: JsonValues): boolean;
  /** The fields that it is about, as these values have them. */
  show(values: JsonValues): string;
}

export type Control = WrittenControl & { message: MessageInfo; values: Values };
export type Command = WrittenCommand & { message: MessageInfo; values: Values; condition: Condition };
export type ExpectedSample = WrittenSample & { condition: Condition };

interface BoundScript {
  controls: Control[];
  commands: Command[];
  samples: ExpectedSample[];
}

type Kind = MessageInfo["kind"];

const KIND_WORDS: Record<Kind, string> = {
  telemetry: "telemetry",
  live: "a live value",
  control: "a control",
  command: "a command",
  parameters: "the parameters",
};

export function bindScript({ controls, commands, samples }: Script, catalog: Catalog): BoundScript {
  return {
    controls: controls.map((item) => {
      const message = messageNamed(catalog, ["control"], item.name, within(item.refuse, "control"));
      return { ...item, message, values: valuesToSend(catalog, message, item) };
    }),
    commands: commands.map((item) => (item.kind === "command" ? bindCommand : bindParameter)(catalog, item)),
    samples: samples.map((item) => {
      const message = messageNamed(catalog, ["telemetry", "live"], item.name, within(item.refuse, "message"));
      return { ...item, condition: conditionOf(message, item.values, within(item.refuse, "values")) };
    }),
  };
}

function bindCommand(catalog: Catalog, item: WrittenCommand): Command {
  const { name, refuse } = item;
  const message = messageNamed(catalog, ["command"], name, within(refuse, "command"));
  if (message.hazardous && !item.confirm)
    throw refuse(["command"], `${name} is hazardous; add "confirm: true" to send it`);
  const reply = { ...message, name: `the reply to ${name}`, fields: message.reply ?? [] };
  const condition = conditionOf(reply, item.reply, within(refuse, "reply"));
  return { ...item, message, values: valuesToSend(catalog, message, item), condition };
}

function bindParameter(catalog: Catalog, item: WrittenCommand): Command {
  const { name, refuse } = item;
  const all = catalog.messages.find(({ kind }) => kind === "parameters");
  if (!all) throw refuse(["parameter"], "the app has no parameters");
  const field = fieldNamed(all, name, within(refuse, "parameter"));
  if (item.values[name] === undefined) throw refuse([], `add the "value" to give ${name}`);
  const values = { [name]: readValue(field, item.values[name], within(refuse, "value")) };
  const message = { ...all, fields: [field] };
  requireEncodable(catalog, { ...message, kind: "command" }, values, within(refuse, "value"));
  return { ...item, message, values, condition: conditionOf(message, {}, refuse) };
}

function messageNamed(catalog: Catalog, kinds: Kind[], name: string, refuse: Refuse): MessageInfo {
  const message = catalog.messages.find((each) => each.name === name);
  if (message && kinds.includes(message.kind)) return message;
  const wanted = kinds.map((kind) => KIND_WORDS[kind]).join(" or ");
  if (message) throw refuse([], `${name} is ${KIND_WORDS[message.kind]}, not ${wanted}`);
  const known = catalog.messages.filter(({ kind }) => kinds.includes(kind)).map((each) => each.name);
  throw refuse([], `${quote(name)} is not ${wanted} of the app's; ${suggest(name, known)}`);
}

function fieldNamed(message: MessageInfo, name: string, refuse: Refuse): FieldInfo {
  const field = message.fields.find((each) => each.name === name);
  if (field) return field;
  const known = message.fields.map((each) => each.name);
  throw refuse([], `${message.name} has no ${quote(name)}; ${suggestKey(name, known)}`);
}

/** As an operator would type it in the terminal. */
function readValue(field: FieldInfo, written: unknown, refuse: Refuse): Value {
  // YAML reads 0102 as a number, and its leading zero is gone by now.
  if ((field.type === "bytes" || field.type === "string") && typeof written !== "string" && written !== null)
    throw refuse([], `${quote(written)} is not text; put it in quotes`);
  if (isMapping(written)) throw refuse([], "a mapping is no value; write the value itself");
  if (written === null && !field.nullable) throw refuse([], "has no value; give one");
  const text = Array.isArray(written) ? written.map(String).join(",") : String(written);
  try {
    return parseFieldText(field, field.type === "string" ? text : text.trim().replaceAll("\u2212", "-"));
  } catch (error) {
    throw refuse([], errorText(error));
  }
}

function requireEncodable(catalog: Catalog, message: MessageInfo, values: Values, refuse: Refuse): void {
  try {
    encodeMessage(catalog, message, values);
  } catch (error) {
    throw refuse([], errorText(error));
  }
}

function valuesToSend(catalog: Catalog, message: MessageInfo, item: Item): Values {
  const values = message.kind === "control" ? { ...restingValues(message) } : {};
  for (const [name, written] of Object.entries(item.values)) {
    const refuse = within(item.refuse, "values", name);
    const field = fieldNamed(message, name, refuse);
    values[name] = readValue(field, written, refuse);
    requireEncodable(catalog, { ...message, fields: [field] }, { [name]: values[name] }, refuse);
  }
  requireEncodable(catalog, message, values, within(item.refuse, "values"));
  return values;
}

function conditionOf(message: MessageInfo, written: Record<string, unknown>, refuse: Refuse): Condition {
  const tests = Object.entries(written).map(([name, given]) => {
    const here = within(refuse, name);
    const field = fieldNamed(message, name, here);
    if (isMapping(given)) return { name, ...rangeOf(field, given, here) };
    // A sample holds the nearest number that its field can.
    const nearest = asSent(message, { [name]: readValue(field, given, here) });
    const json = JSON.stringify(valuesToJson(nearest)[name]);
    return { name, text: json, fits: (value: unknown): boolean => JSON.stringify(value) === json };
  });
  return {
    text: tests.map(({ name, text }) => `${name} ${text}`).join(", "),
    fits: (values) => tests.every(({ name, fits }) => fits(values[name])),
    show: (values) => tests.map(({ name }) => `${name} ${JSON.stringify(values[name])}`).join(", "),
  };
}

/** Each element of an array must lie within it. */
function rangeOf(field: FieldInfo, given: Record<string, unknown>, refuse: Refuse): Test {
  if (!isNumberField(field))
    throw refuse([], "only a number can be above or below another; write the value itself");
  const range = { above: -Infinity, below: Infinity };
  const element = { ...field, count: undefined, nullable: false };
  const text = Object.entries(given).map(([key, limit]) => {
    if (key !== "above" && key !== "below")
      throw refuse([key], `unknown key; ${suggest(key, ["above", "below"])}`);
    range[key] = readValue(element, limit, within(refuse, key)) as number;
    return `${key} ${range[key]}`;
  });
  if (text.length === 0) throw refuse([], 'is empty; give "above", "below" or both');
  if (range.above >= range.below) throw refuse([], `no number is ${text.join(" and ")}; swap them`);
  const isWithin = (value: unknown): boolean =>
    typeof value === "number" && value > range.above && value < range.below;
  return { text: text.join(" and "), fits: (value) => [value].flat().every(isWithin) };
}
