// Programs and scripts written against either release keep working: nothing that they offered is gone.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { describe, expect, it } from "vitest";
import * as library from "../../host/index.js";
import { COMMAND, leafOf, levelOf, presenceTopic, ROOT } from "../../host/mqtt/topics.js";
import { packageRoot } from "../../host/package-root.js";
import { openStream, startRig } from "../host/console/rig.js";
import { runCli } from "../support/cli.js";
import { RELEASES, released } from "./fixtures.js";

const surfaces = RELEASES.map(([, folder]) =>
  JSON.parse(readFileSync(released(`${folder}surface.json`), "utf8")),
);
const latest = surfaces.at(-1);
const words = (text) => text.split(" ").filter(Boolean);

describe("the released names", () => {
  it("are all still exported, with their members", () => {
    const files = { kiteline: "host/index.ts", "kiteline/firmware": "firmware/index.ts" };
    const pathOf = (name) => join(packageRoot(), files[name]);
    const program = ts.createProgram(Object.keys(files).map(pathOf), { module: ts.ModuleKind.NodeNext });
    const checker = program.getTypeChecker();
    const gone = surfaces
      .flatMap((surface) => Object.entries(surface.exports))
      .flatMap(([module, names]) => {
        const exported = checker.getExportsOfModule(
          checker.getSymbolAtLocation(program.getSourceFile(pathOf(module))),
        );
        return Object.entries(names).flatMap(([name, members]) => {
          const symbol = exported.find((each) => each.name === name);
          if (!symbol) return [`${module}: ${name}`];
          const type = checker.getDeclaredTypeOfSymbol(symbol);
          return words(members).flatMap((member) => (type.getProperty(member) ? [] : [`${name}.${member}`]));
        });
      });
    expect(gone).toEqual([]);
  });

  it("that were values are values still", () => {
    expect(Object.keys(library)).toEqual(expect.arrayContaining(surfaces.flatMap(({ values }) => values)));
  });
});

it.each(Object.keys(latest.flags))("kiteline %s keeps its flags", async (command) => {
  const flags = surfaces.map((surface) => surface.flags[command] ?? "").join(" ");
  const { stdout } = await runCli([...words(command), "--help"]);
  expect(stdout).toContain(`Usage: kiteline ${command}`);
  const listed = [...stdout.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)/gm)].flatMap((match) => match.slice(1));
  expect(listed).toEqual(expect.arrayContaining(words(flags)));
});

it("the station keeps its HTTP routes and its WebSocket", async () => {
  const { url } = await startRig();
  const headers = { "Content-Type": "application/json" };
  const statusOf = async (method, path) =>
    (await fetch(new URL(path, url), { method, headers, body: method === "POST" ? "{}" : undefined })).status;
  const gone = [];
  for (const route of [...new Set(surfaces.flatMap(({ routes }) => routes)), "GET /no-such-route"]) {
    if ([404, 405].includes(await statusOf(...words(route)))) gone.push(route);
  }
  expect(gone).toEqual(["GET /no-such-route"]);
  expect((await openStream(url, "?entries")).state).toBeDefined();
});

it("MQTT keeps its topics", () => {
  const under = (leaf) => `${ROOT}/${levelOf("Möwe 1")}/${leaf}`;
  const topics = Object.keys(latest.topics).map((kind) => [kind, under(leafOf({ kind, name: "gps" }))]);
  expect(Object.fromEntries(topics)).toEqual(latest.topics);
  expect([under(COMMAND), presenceTopic("hill")]).toEqual([latest.commandTopic, latest.presenceTopic]);
});
