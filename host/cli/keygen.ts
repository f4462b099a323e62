import type { Command } from "commander";
import { createKeyFile } from "../key-file.js";
import { print } from "./output.js";

export function registerKeygen(program: Command): void {
  program
    .command("keygen")
    .description("make a key, so that no one else can command the aircraft (nor, with --encrypt, read it)")
    .argument("[file]", "the key file to create; an existing file is never replaced", "kiteline.key")
    .addHelpText(
      "after",
      `
Example:
  kiteline keygen glider.key
  kiteline flash --port /dev/ttyACM0 --key-file glider.key
  kiteline ground --port /dev/ttyUSB0 --key-file glider.key`,
    )
    .action((file: string) => {
      createKeyFile(file);
      print(`Wrote a new key to ${file}. Keep it private, and out of version control.`);
      print(`Give "--key-file ${file}" to both "kiteline flash" and "kiteline ground".`);
    });
}
