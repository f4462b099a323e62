import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { BOARD_NAMES, boardNamed } from "../build/boards.js";
import type { ProjectBuild } from "../build/project/build-project.js";
import type { Slots } from "../build/project/slots.js";
import { missingRadio } from "../build/project/target.js";
import { radiosOf } from "../build/settings.js";
import { errorText } from "../errors.js";
import { readKeyFile } from "../key-file.js";
import { packageRoot } from "../package-root.js";
import { printable } from "../printable.js";
import {
  addBuildOptions,
  listProblems,
  type ProjectOptions,
  projectConfig,
  projectFolder,
} from "./project-options.js";

export function registerBuild(program: Command): void {
  addBuildOptions(program.command("build"))
    .description("bundle the app for a board, and refuse what will not fit it or run on it")
    .option("--out <folder>", "where to write firmware.js and its source map", "build")
    .addHelpText(
      "after",
      "\nExample:\n  kiteline build --board pico\n  kiteline build --board puckjs --tx D28 --rx D29",
    )
    .action((entry, options) => build(entry, options).catch(listProblems));
}

async function build(entry: string | undefined, options: ProjectOptions & { out: string }): Promise<void> {
  const config = await projectConfig(entry, options);
  if (config.board === undefined) throw new Error(`name the board with --board: one of ${BOARD_NAMES}`);
  const board = boardNamed(config.board);
  if (config.keyFile !== undefined) readKeyFile(config.keyFile);
  if (options.radioPath !== undefined && !existsSync(options.radioPath)) {
    throw new Error(missingRadio(options.radioPath));
  }
  const { buildProject, describeKernels, notesOn } = await import("../build/project/build-project.js");
  const built = await buildProject(board, config, options.typeCheck);
  const file = writeOutput(options.out, built);
  (await import("../build/project/kept-builds.js")).keepBuild(projectFolder(options), built);
  const { bundle, settings, storageBytes, kernels } = built;
  const memory = built.memory ?? (await (await import("../build/project/memory.js")).estimateMemory(built));
  if (options.json) {
    const sizes = { minifiedBytes: bundle.sizeBytes, storageBytes, boardStorageBytes: board.storageBytes };
    const variables = { variables: memory.variables, boardVariables: board.variables };
    const report = {
      board: board.name,
      buildId: bundle.buildId,
      file,
      ...sizes,
      ...variables,
      ...settings,
      updates: built.slots !== undefined,
    };
    return console.log(JSON.stringify({ ...report, key: settings.key !== undefined, kernels }));
  }
  const percent = Math.ceil((100 * storageBytes) / board.storageBytes);
  const lines = [
    `Build ${bundle.buildId} for ${board.title}: ${file}, ${bundle.sizeBytes} bytes`,
    `  Storage  ${storageBytes} of ${board.storageBytes} bytes (${percent}%), pretokenised as "kiteline flash" stores it`,
    `  Memory   about ${memory.variables}${built.memory ? ` of ${board.variables}` : ""} variables once linked`,
    ...radiosOf(settings).map(
      ({ uart, baud, pins, path }) =>
        `  Radio    ${uart} at ${baud} baud, ${pins ? `TX ${pins.tx}, RX ${pins.rx}` : path}`,
    ),
    `  Key      ${settings.key ? 'yes; "kiteline flash" stores it, and the bundle does not hold it' : "none"}`,
    ...(settings.encrypt ? ["  Encrypt  yes; give the ground --encrypt too"] : []),
    `  Kernels  ${describeKernels(built)}`,
    ...(built.slots ? [`  Updates  ${describeSlots(built.slots)}`] : []),
    ...(settings.name ? [`  Name     ${settings.name}`] : []),
    ...(bundle.inputs.includes(join(packageRoot(), "shared", "messages", "generate.ts"))
      ? ["Note: the definitions are made on the board, which takes more memory and rules out packing."]
      : []),
    ...(memory.isComplete
      ? []
      : [
          "Note: without real sensors the app did not open its link, so the memory counts the template's in its place.",
        ]),
    ...notesOn(built),
    ...(board.note ? [`Note: ${board.note}.`] : []),
  ];
  for (const line of lines) console.log(printable(line));
}

function describeSlots({ program, roomBytes, hasOwnPages }: Slots): string {
  const later = hasOwnPages ? "" : "; on this board every update after the first needs --allow-compaction";
  return `the app takes ${program.length} bytes of a slot's ${roomBytes}${later}`;
}

function writeOutput(folder: string, { bundle }: ProjectBuild): string {
  const file = join(folder, "firmware.js");
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(file, bundle.code);
    writeFileSync(`${file}.map`, bundle.sourceMap);
  } catch (error) {
    throw new Error(`cannot write ${file}: ${errorText(error)}; name another folder with --out`);
  }
  return file;
}
