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
import { print } from "./output.js";
import { addBuildOptions, listProblems, openProject, type ProjectOptions } from "./project-options.js";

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
  const { config, projectFolder } = await openProject(entry, options);
  if (config.board === undefined) throw new Error(`name the board with --board: one of ${BOARD_NAMES}`);
  const board = boardNamed(config.board);
  if (config.keyFile !== undefined) readKeyFile(config.keyFile);
  if (options.radioPath !== undefined && !existsSync(options.radioPath)) {
    throw new Error(missingRadio(options.radioPath));
  }
  const { buildProject, describeKernels, notesOn } = await import("../build/project/build-project.js");
  const built = await buildProject(board, config, options.typeCheck);
  const file = writeOutput(options.out, built);
  (await import("../build/project/kept-builds.js")).keepBuild(projectFolder, built);
  const { bundle, settings, storageBytes, kernels, slots } = built;
  const memory = built.memory ?? (await (await import("../build/project/memory.js")).estimateMemory(built));
  const figures = {
    board: board.name,
    buildId: bundle.buildId,
    file,
    minifiedBytes: bundle.sizeBytes,
    storageBytes,
    boardStorageBytes: board.storageBytes,
    variables: memory.variables,
    boardVariables: board.variables,
    ...settings,
    updates: slots !== undefined,
    key: settings.key !== undefined,
    kernels,
  };
  if (options.json) return print(JSON.stringify(figures));
  const percent = Math.ceil((100 * storageBytes) / board.storageBytes);
  print(
    `Build ${bundle.buildId} for ${board.title}: ${file}, ${bundle.sizeBytes} bytes`,
    `  Storage  ${storageBytes} of ${board.storageBytes} bytes (${percent}%), pretokenised as "kiteline flash" stores it`,
    `  Memory   about ${memory.variables}${built.memory ? ` of ${board.variables}` : ""} variables once linked`,
    ...radiosOf(settings).map(
      ({ uart, baud, pins, path }) =>
        `  Radio    ${uart} at ${baud} baud, ${pins ? `TX ${pins.tx}, RX ${pins.rx}` : path}`,
    ),
    `  Key      ${settings.key ? 'yes; "kiteline flash" stores it, and the bundle does not hold it' : "none"}`,
    settings.encrypt && "  Encrypt  yes; give the ground --encrypt too",
    `  Kernels  ${describeKernels(built)}`,
    slots && `  Updates  ${describeSlots(slots)}`,
    settings.name && `  Name     ${settings.name}`,
    bundle.inputs.includes(join(packageRoot(), "shared", "messages", "generate.ts")) &&
      "Note: the definitions are made on the board, which takes more memory and rules out packing.",
    !memory.isComplete &&
      "Note: without real sensors the app did not open its link, so the memory counts the template's in its place.",
    ...notesOn(built),
    board.note && `Note: ${board.note}.`,
  );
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
