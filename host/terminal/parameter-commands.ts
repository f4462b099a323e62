/** The station's commands for the aircraft's parameters. The files are those that the console saves and loads. */

import { readFile, stat, writeFile } from "node:fs/promises";
import { type ParameterInfo, parametersOf, type Scalar } from "../../shared/messages/catalog.js";
import { quantityText, valueText } from "../entries/value-text.js";
import { errorCode, errorText } from "../errors.js";
import { parseFieldText } from "../messages/json.js";
import { currentParameters, parameterChanges, setParameter, setParameters } from "../station/parameters.js";
import type { Station } from "../station/station.js";
import { decodeText } from "../text.js";
import { formOf } from "./field-form.js";
import type { LocalCommand } from "./local-command.js";

const MAX_FILE_BYTES = 64 * 1024;

export function parameterCommands(station: Station): LocalCommand[] {
  const fields = (): ParameterInfo[] => (station.catalog ? parametersOf(station.catalog) : []);
  return [
    {
      name: "parameters",
      summary: "list the aircraft's parameters",
      run() {
        const values = currentParameters(station);
        const width = Math.max(...fields().map(({ name }) => name.length));
        return fields().map((field) => {
          const about = `(default ${valueText(field, field.default)}; ${formOf(field)})`;
          return `  ${field.name.padEnd(width)}  ${quantityText(field, values[field.name])}  ${about}`;
        });
      },
    },
    {
      name: "set",
      usage: "NAME VALUE",
      summary: "set a parameter",
      choices: () => fields().map(({ name }) => `${name} `),
      run(words) {
        const [, name, text] = /^(\w+)[ =](.*)$/s.exec(words.join(" ")) ?? [];
        if (name === undefined) throw new Error("use: /set NAME VALUE");
        const field = fields().find((each) => each.name === name);
        if (!field) throw new Error(`the aircraft has no parameter "${name}"; type /parameters`);
        return setParameter(station, name, parseFieldText(field, text) as Scalar).then(() => []);
      },
    },
    {
      name: "save",
      usage: "FILE",
      summary: "write the parameters to a new file",
      async run(words) {
        const path = pathIn(words, "save");
        const text = `${JSON.stringify(currentParameters(station), null, 2)}\n`;
        await writeFile(path, text, { flag: "wx" }).catch((error) => {
          if (errorCode(error) === "EEXIST") throw new Error(`${path} exists; name a new file`);
          throw new Error(`cannot write ${path}: ${errorText(error)}`);
        });
        return [`Saved the parameters to ${path}`];
      },
    },
    {
      name: "load",
      usage: "FILE",
      summary: "set the parameters that differ from a file's",
      async run(words) {
        const wanted = parameterChanges(station, await readJson(pathIn(words, "load")));
        const { changes, outcomes } = await setParameters(station, wanted);
        if (changes.length === 0) return ["The aircraft has those values already."];
        const done = outcomes.filter(({ outcome }) => outcome === "done");
        return [`Set ${done.length} of the ${changes.length} parameters that differed.`];
      },
    },
  ];
}

function pathIn(words: string[], command: string): string {
  if (words.length === 0) throw new Error(`use: /${command} FILE`);
  return words.join(" ");
}

async function readJson(path: string): Promise<unknown> {
  try {
    const stats = await stat(path);
    if (!stats.isFile() || stats.size > MAX_FILE_BYTES)
      throw new Error(`it must be a file of at most ${MAX_FILE_BYTES} bytes`);
    return JSON.parse(decodeText(await readFile(path)));
  } catch (error) {
    throw new Error(`cannot read ${path}: ${errorText(error)}`);
  }
}
