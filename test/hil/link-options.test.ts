import { Command } from "commander";
import { expect, it } from "vitest";
import { registerHil } from "../../hil/commands.js";
import { registerBuild } from "../../host/cli/build.js";
import { registerFlash } from "../../host/cli/flash.js";
import { registerGround } from "../../host/cli/ground.js";
import { addLinkOptions } from "../../host/cli/link-options.js";
import { registerPull } from "../../host/cli/pull.js";

const flagsOf = (command) => command.options.map(({ long }) => long);

it.each(["ground", "flash", "hil run", "hil probe"])("kiteline %s takes every link option", (name) => {
  const program = new Command();
  for (const register of [registerGround, registerFlash, registerHil]) register(program);
  const command = name
    .split(" ")
    .reduce((parent, word) => parent.commands.find((each) => each.name() === word), program);
  expect(flagsOf(command)).toEqual(expect.arrayContaining(flagsOf(addLinkOptions(new Command()))));
});

it("every command that takes a key can encrypt, but for the one that reads that from a capture", () => {
  const program = new Command();
  for (const register of [registerBuild, registerGround, registerFlash, registerPull, registerHil])
    register(program);
  const keyed = program.commands
    .flatMap((each) => [each, ...each.commands])
    .filter((each) => flagsOf(each).includes("--key-file"));
  expect(keyed.filter((each) => !flagsOf(each).includes("--encrypt")).map((each) => each.name())).toEqual([
    "decode",
  ]);
});
