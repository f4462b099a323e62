/** `kiteline hil` and its commands. Each loads its work only when it is run. */

import { type Command, Option } from "commander";
import { addLinkOptions } from "../host/cli/link-options.js";
import { integerOption, numberOption } from "../host/cli/options.js";
import { addRadioOptions } from "../host/cli/project-options.js";
import { RIG_KINDS } from "./bench/kinds.js";
import { SABOTAGES } from "./bench/sabotage.js";
import { registerSweep } from "./sweep/command.js";

const MAX_SEED = 2 ** 32 - 1;
const BAUD_RANGE = [1200, 4_000_000] as const;

function examples(...lines: string[]): string {
  return `\nExample:\n${lines.map((line) => `  kiteline hil ${line}`).join("\n")}`;
}

export function registerHil(program: Command): void {
  const hil = program
    .command("hil")
    .description("the test bench: play faults against firmware and radios, and get a verdict")
    .addHelpText("after", examples("run sik --html report.html"));
  registerRun(hil);
  registerList(hil);
  registerProxy(hil);
  registerProbe(hil);
  registerDecode(hil);
  registerSweep(hil);
}

function registerRun(hil: Command): void {
  const command = hil
    .command("run")
    .description("play scenarios and judge them; exits 0 on a pass, 1 on a failure, 2 if the rig broke")
    .argument("[scenario...]", 'YAML or JSON files, or names from "kiteline hil list"')
    .option("--all", "play every built-in scenario")
    .option("--seed <n>", "chooses the faults and the payloads", integerOption(0, MAX_SEED), 1)
    .addOption(
      new Option("--rig <kind>", "what runs the firmware (default: virtual; serial with --port)").choices(
        RIG_KINDS,
      ),
    )
    .option("--app <path>", "test this project, or main file, in place of the bench firmware")
    .option("--radio <name|file>", 'use this radio in place of the scenario\'s; "direct" adds nothing')
    .option("--key-file <file>", "authenticate with this key")
    .option("--encrypt", "encrypt too, with that key or with one that is made up")
    .addOption(
      new Option("--sabotage <how>", "break the ground on purpose, to see the bench catch it").choices(
        Object.keys(SABOTAGES),
      ),
    )
    .optionsGroup("Evidence:")
    .option("--json", "print each result as one line of JSON")
    .option("--junit <file>", "write JUnit XML")
    .option("--html <file>", "write a report with timelines")
    .option("--capture <file>", 'write the wire, for "kiteline hil decode"')
    .option("--record <file>", "keep the flight as a recording, for replay and export")
    .optionsGroup("A board on serial ports:")
    .option("--port <path>", "the port that leads to the board's radio UART")
    .option("--console <path>", "the board's console, usually its USB port")
    .option("--console-baud <rate>", "USB ignores it", integerOption(...BAUD_RANGE), 115_200)
    .addOption(
      new Option("--reset <how>", "reboot by the console, or by DTR of --port")
        .choices(["console", "dtr"])
        .default("console"),
    )
    .option("--no-upload", "the board already holds the firmware; otherwise its program is replaced")
    .addOption(new Option("--remove-key", "let the upload erase the board's key").conflicts("keyFile"));
  addLinkOptions(addRadioOptions(command).optionsGroup("In place of the scenario's link settings:"));
  command
    .addHelpText(
      "after",
      examples(
        "run erase-5 --seed 7 --json",
        "run --all --junit bench.xml --html bench.html",
        "run every-fault --rig pico --app app.ts",
        "run smoke --port /dev/ttyUSB0 --console /dev/ttyACM0",
      ),
    )
    .action(async (names, options) => (await import("./bench/command.js")).runScenarios(names, options));
}

function registerList(hil: Command): void {
  hil
    .command("list")
    .description("list the built-in scenarios, or print one to start your own from")
    .argument("[name]", "the scenario to print")
    .option("--json", "print the list as JSON")
    .addHelpText("after", examples("list", "list smoke > mine.yaml"))
    .action(async (name, options) => (await import("./scenario/command.js")).listScenarios(name, options));
}

function registerProxy(hil: Command): void {
  hil
    .command("proxy")
    .description("put the ether between two ports, for any protocol; type changes while it runs")
    .argument("<ground>", "a serial port, tcp://host:port, listen:[host:]port, or pty:path to make one")
    .argument("<aircraft>", 'likewise; "up" is from the first to the second')
    .option("--radio <name|file>", "the radio to start with", "clean")
    .option("--baud <rate>", "of both sides (default: the radio's)", integerOption(...BAUD_RANGE))
    .option(
      "--set <change>",
      "a change to start with, as it would be typed; may be repeated",
      (line, earlier: string[] = []) => [...earlier, line],
    )
    .option("--seed <n>", "chooses the faults", integerOption(0, MAX_SEED), 1)
    .option(
      "--delimiter <byte>",
      "the byte that ends a frame, in decimal (default: each read is a frame)",
      integerOption(0, 255),
    )
    .option("--no-pace", "do not hold bytes to the baud rate, as real UARTs on both sides do that")
    .option("--capture <file>", 'write the wire, for "kiteline hil decode"')
    .option("--json", "print addresses, changes and counters as lines of JSON")
    .addHelpText(
      "after",
      `\nWhile it runs, type:\n  [up|down] <setting> <value>, ...   any setting of a scenario's radio\n  [up|down] heal                     end the faults\n  show, stats, quit\n${examples(
        'proxy /dev/ttyUSB0 listen:5760 --radio sik --set "down dropPackets 5%"',
        "proxy pty:/tmp/ground pty:/tmp/aircraft --radio ber-1e-4",
      )}`,
    )
    .action(async (ground, aircraft, options) =>
      (await import("./proxy/command.js")).runProxy(ground, aircraft, options),
    );
}

function registerProbe(hil: Command): void {
  addLinkOptions(hil.command("probe"))
    .description("measure a pair of radios that are both plugged into this computer")
    .argument("<ground>", "the ground's radio: a serial port or tcp://host:port")
    .argument("<aircraft>", "the aircraft's radio")
    .option("--baud <rate>", "of both radios", integerOption(...BAUD_RANGE), 57_600)
    .option("--seconds <n>", "how long to measure loss, each way", numberOption(1, 600), 30)
    .option("--flood-seconds <n>", "how long to try to fill the buffer", numberOption(1, 600), 5)
    .option("--out <file>", "write a radio profile for scenarios")
    .option("--json", "print the measurement as JSON")
    .addHelpText("after", examples("probe /dev/ttyUSB0 /dev/ttyUSB1 --out my-radios.yaml"))
    .action(async (ground, aircraft, options) =>
      (await import("./probe/command.js")).runProbe(ground, aircraft, options),
    );
}

function registerDecode(hil: Command): void {
  hil
    .command("decode")
    .description("print a capture of the wire, frame by frame")
    .argument("<capture>", "a file written by --capture")
    .option("--sent", "show what the ends wrote, before the ether damaged it")
    .option("--key-file <file>", "the link's key, if the run was given one")
    .option("--json", "print each frame as one line of JSON")
    .addHelpText("after", examples("run smoke --capture wire.jsonl", "decode wire.jsonl"))
    .action(async (path, options) => (await import("./report/command.js")).decodeCapture(path, options));
}
