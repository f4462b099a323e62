/** What an operator types: the aircraft's own commands, and the station's, which start with a slash. */

import type { MessageInfo, Values } from "../../shared/messages/catalog.js";
import { asSent } from "../entries/as-sent.js";
import type { StationStatus } from "../entries/entry.js";
import { commandText } from "../entries/value-text.js";
import { encodeMessage } from "../messages/codec.js";
import { parseFieldText, valuesToJson } from "../messages/json.js";
import { describeAircraft, describeFigures, describePaths, describeRecording } from "../station/describe.js";
import type { SentCommand, Station } from "../station/station.js";
import { choicesOf, formOf } from "./field-form.js";
import type { LocalCommand } from "./local-command.js";
import { parameterCommands } from "./parameter-commands.js";

export const MAX_LINE_LENGTH = 4096;

export interface CommandOutput {
  lines: string[];
  sent?: SentCommand;
  /** More lines, from a command of the station's that takes a while. It rejects if that fails. */
  later?: Promise<string[]>;
}

export class CommandLine {
  private readonly locals: LocalCommand[];
  private unconfirmed: { name: string; values: Values; target: string } | undefined;

  constructor(
    private readonly station: Station,
    locals: LocalCommand[],
  ) {
    this.locals = [
      { name: "help", summary: "list the commands", run: () => this.help() },
      ...stationCommands(station),
      ...parameterCommands(station),
      ...locals,
    ];
  }

  /** The hazardous command that the next line confirms or cancels. */
  get question(): string | undefined {
    if (!this.unconfirmed) return undefined;
    const { name, values } = this.unconfirmed;
    return `${commandText(name, valuesToJson(values))} is hazardous. Type yes to send it:`;
  }

  /** Throws, having sent nothing, if the line is not understood. */
  run(line: string): CommandOutput {
    if (this.unconfirmed) return this.confirm(line);
    if (line.length > MAX_LINE_LENGTH) throw new Error(`the line is over ${MAX_LINE_LENGTH} characters long`);
    const [name, ...words] = splitWords(line);
    if (name === undefined) return { lines: [] };
    const message = this.aircraftCommands().find((command) => command.name === name);
    const local = this.localNamed(name);
    if (!message && local) {
      const result = local.run(words) ?? [];
      return Array.isArray(result) ? { lines: result } : { lines: [], later: result };
    }
    const { catalog } = this.station;
    if (!message || !catalog) {
      const cure = catalog || name.startsWith("/") ? "" : " (the aircraft has not given its definitions)";
      throw new Error(`there is no command "${name}"${cure}; type /help`);
    }
    const values = parseValues(message, words);
    if (!message.hazardous) return { lines: [], sent: this.station.sendCommand(name, values) };
    // A value out of range is refused before the question, not after it.
    encodeMessage(catalog, message, values);
    this.unconfirmed = { name, values: asSent(message, values), target: this.target() };
    return { lines: [] };
  }

  /** The candidates, and the part of the line that they replace. */
  complete(line: string): [string[], string] {
    const partial = /\S*$/.exec(line)?.[0] ?? "";
    const before = line.slice(0, line.length - partial.length).match(/\S+/g) ?? [];
    const candidates = this.unconfirmed ? [] : this.candidates(before, partial);
    return [candidates.filter((candidate) => candidate.startsWith(partial)), partial];
  }

  private candidates([name, ...words]: string[], partial: string): string[] {
    const commands = this.aircraftCommands();
    if (name === undefined) {
      return [...commands.map((each) => `${each.name} `), ...this.locals.map((each) => `/${each.name} `)];
    }
    const fields = commands.find((command) => command.name === name)?.fields;
    if (!fields) return words.length === 0 ? [...(this.localNamed(name)?.choices?.() ?? [])] : [];
    const field = fields.find((each) => partial.startsWith(`${each.name}=`));
    if (field) return plainWords(choicesOf(field)).map((choice) => `${field.name}=${choice} `);
    const given = words.map((word) => word.split("=")[0]);
    return fields.filter((each) => !given.includes(each.name)).map((each) => `${each.name}=`);
  }

  private confirm(answer: string): CommandOutput {
    const { name, values, target } = this.unconfirmed as NonNullable<CommandLine["unconfirmed"]>;
    this.unconfirmed = undefined;
    if (answer.trim().toLowerCase() !== "yes") throw new Error(`${name} was not confirmed, and was not sent`);
    if (this.target() !== target) throw new Error(`the aircraft changed; ${name} was not sent`);
    return { lines: [], sent: this.station.sendCommand(name, values) };
  }

  /** Two aircraft may run the same app. */
  private target(): string {
    return `${this.station.catalog?.id} ${this.station.status().aircraft?.name}`;
  }

  private localNamed(name: string): LocalCommand | undefined {
    return this.locals.find((command) => command.name === name.replace(/^\//, ""));
  }

  private aircraftCommands(): MessageInfo[] {
    return this.station.catalog?.messages.filter(({ kind }) => kind === "command") ?? [];
  }

  private help(): string[] {
    const row = (usage: string, summary: string): string => `  ${usage.padEnd(26)}  ${summary}`.trimEnd();
    const commands = this.aircraftCommands().map((message) =>
      row(usageOf(message), `${message.description ?? ""}${message.hazardous ? " (hazardous)" : ""}`),
    );
    return [
      commands.length > 0 ? "The aircraft's commands:" : "The aircraft has given no commands.",
      ...commands,
      "The station's:",
      ...this.locals.map(({ name, usage = "", summary }) => row(`/${name} ${usage}`, summary)),
    ];
  }
}

function stationCommands(station: Station): LocalCommand[] {
  const bytesOf = (words: string[]): Uint8Array =>
    parseFieldText({ name: "the message", type: "bytes", maxBytes: 0 }, words.join("")) as Uint8Array;
  return [
    {
      name: "status",
      summary: "show the link and the recording in full",
      run: () => statusLines(station.status()),
    },
    {
      name: "note",
      usage: "TEXT",
      summary: "put a remark in the recording",
      run: (words) => void station.note("info", "note", `Note: ${words.join(" ")}`),
    },
    {
      name: "mark",
      usage: "[TEXT]",
      summary: "mark this moment, for the charts, the map and the exports",
      run: (words) => void station.mark(words.join(" ")),
    },
    {
      name: "switch",
      usage: "[NAME]",
      summary: "leave this aircraft for that one, or for any other",
      choices: () => plainWords(station.status().link.otherAircraft.map(({ name = "" }) => name)),
      run: (words) => void station.switchAircraft(words.join(" ") || undefined),
    },
    {
      name: "gdp",
      usage: "HEX",
      summary: "send bytes, once and in order",
      run(words): undefined {
        if (!station.sendGdp(bytesOf(words))) throw new Error("the backlog is full; wait for the link");
      },
    },
    {
      name: "wdp",
      usage: "CHANNEL HEX",
      summary: "send bytes, now or never",
      run([channel, ...words]): undefined {
        if (!station.sendWdp(Number(channel), bytesOf(words))) throw new Error("there is no link to send on");
      },
    },
  ];
}

function statusLines(status: StationStatus): string[] {
  const { state, port, paths, link, recording, why, radio, warnings = [] } = status;
  const counters = Object.entries(link.counters).map(([name, count]) => `${name} ${count}`);
  return [
    [`Link ${state}${paths ? "" : ` on ${port}`}`, ...describeFigures(status)].join(", "),
    ...describePaths(status),
    describeAircraft(status),
    why,
    radio,
    ...warnings.map(({ text }) => text),
    counters.join(", "),
    describeRecording(recording),
    recording.problem,
  ].filter((line) => line !== undefined);
}

/** Only these are offered for completion: the choices come off the air, and go straight to the screen. */
function plainWords(choices: readonly string[]): string[] {
  return choices.filter((choice) => /^[\w.-]+$/.test(choice));
}

/** Words are parted by spaces, except inside single or double quotes. */
function splitWords(line: string): string[] {
  const quoted = /"([^"]*)"|'([^']*)'/g;
  if (line.replace(quoted, "").includes('"')) throw new Error("a quote is not closed");
  const words = line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(quoted, "$1$2"));
}

/** Takes `name=value`, and bare values for the remaining fields in their order. */
function parseValues(message: MessageInfo, words: string[]): Values {
  const misuse = (cause: string): Error => new Error(`${cause}; use: ${usageOf(message)}`);
  const texts = new Map<string, string>();
  const bare: string[] = [];
  for (const word of words) {
    const [, name, text] = /^([A-Za-z]\w*)=(.*)$/s.exec(word) ?? [];
    if (name === undefined) bare.push(word);
    else if (texts.has(name)) throw misuse(`${name} is given twice`);
    else if (message.fields.some((field) => field.name === name)) texts.set(name, text);
    else throw misuse(`${message.name} has no field ${name}`);
  }
  const values = message.fields.map((field) => {
    const text = texts.get(field.name) ?? bare.shift();
    if (text === undefined) throw misuse(`${field.name} is missing`);
    return [field.name, parseFieldText(field, text)];
  });
  if (bare.length > 0) throw misuse(`"${bare[0]}" is one value too many`);
  return Object.fromEntries(values);
}

function usageOf({ name, fields }: MessageInfo): string {
  return [name, ...fields.map((field) => `${field.name}=${formOf(field)}`)].join(" ");
}
