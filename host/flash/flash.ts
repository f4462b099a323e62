import { stripVTControlCharacters } from "node:util";
import { BOARD_NAMES, BOARDS, type BoardModel, boardNamed, requireSameBoard } from "../build/boards.js";
import { type LineTable, lineTableOf, locateErrors } from "../build/locate.js";
import { BuildError } from "../build/problems.js";
import { buildProject, describeKernels, notesOn, type ProjectBuild } from "../build/project/build-project.js";
import type { ProjectConfig } from "../build/project/config.js";
import { keepBuild } from "../build/project/kept-builds.js";
import { missingRadio } from "../build/project/target.js";
import { radiosOf } from "../build/settings.js";
import { quote } from "../build/tokens.js";
import { keyOf } from "../key-file.js";
import { textOf, utf8Bytes } from "../messages/board-text.js";
import { BoardConsole } from "./board-console.js";
import { asFound, type BoardFacts, greet } from "./board-facts.js";
import { type Installed, type InstallOptions, install } from "./install.js";

const MAX_LINE_CHARACTERS = 4096;

export interface FlashOptions extends Omit<InstallOptions, "key"> {
  port: string;
  consoleBaud: number;
  timeoutMs: number;
  config: ProjectConfig;
  typeCheck: boolean;
  /** Where to keep the build. */
  projectFolder?: string;
  onFlashed(result: FlashResult): void;
  /** If given, the connection stays open afterwards, and this gets each line that the board prints. */
  onLine?: (line: string) => void;
}

export interface FlashResult extends Installed {
  build: ProjectBuild;
  facts: BoardFacts;
}

/** Builds the app for the board on a port, stores it there and sees it run. Errors name the port. */
export async function flash(options: FlashOptions): Promise<void> {
  const { port, config } = options;
  const named = config.board === undefined ? undefined : boardNamed(config.board);
  const key = keyOf(config);
  const board = new BoardConsole();
  const overdue = `not done after ${options.timeoutMs / 1000} s; flash again with a longer --timeout`;
  const timer = setTimeout(() => board.fail(overdue), options.timeoutMs);
  try {
    await board.open(port, options.consoleBaud);
    const facts = await greet(board);
    const model = asFound(modelOf(facts, named), facts);
    options.onStep(`Found ${model.title}, version ${facts.version}, on ${port}`);
    const build = await buildProject(model, config, options.typeCheck);
    if (radiosOf(build.settings).some(({ uart }) => uart === facts.console)) {
      throw new Error(
        `this console is on ${facts.console}, which the app gives to the radio; flash over USB or Bluetooth, or choose another --uart`,
      );
    }
    if (build.settings.leftOut) options.onStep(`Kernels: ${describeKernels(build)}`);
    for (const note of notesOn(build)) options.onStep(note);
    for (const { path } of radiosOf(build.settings)) await checkRadioPath(board, path);
    if (options.projectFolder) keepBuild(options.projectFolder, build);
    const installed = await install(board, build, { ...options, key });
    clearTimeout(timer);
    options.onFlashed({ ...installed, build, facts });
    if (options.onLine) await watch(board, lineTableOf(build.bundle), options.onLine);
  } catch (error) {
    const { message } = error as Error;
    if (error instanceof BuildError || message.includes(port)) throw error;
    throw new Error(`flashing ${port}: ${message}`, { cause: error });
  } finally {
    clearTimeout(timer);
    await board.close();
  }
}

/** The board is asked, since it may run on another computer. `Serial.setup` would fail without a word. */
async function checkRadioPath(board: BoardConsole, path: string | undefined): Promise<void> {
  if (path === undefined) return;
  const stats = `require("fs").statSync(${quote(utf8Bytes(path))})`;
  if (!(await board.evaluate(`(s=>!!s&&!s.dir&&!s.size)(${stats})`))) throw new Error(missingRadio(path));
}

function modelOf({ identity }: BoardFacts, named: BoardModel | undefined): BoardModel {
  const model = BOARDS.find((board) => board.identity.test(identity)) ?? named;
  if (!model) {
    throw new Error(
      `the board is a ${identity}, which Kiteline does not know; give --board the nearest of ${BOARD_NAMES}`,
    );
  }
  requireSameBoard(model, named);
  return model;
}

async function watch(board: BoardConsole, table: LineTable, onLine: (line: string) => void): Promise<never> {
  let unfinished = "";
  board.onOutput = (text) => {
    const lines = (unfinished + text).split("\n");
    unfinished = (lines.pop() as string).slice(-MAX_LINE_CHARACTERS);
    for (const line of lines) {
      // The console redraws its prompt around each line, and marks a column of code that nobody wrote.
      const plain = stripVTControlCharacters(textOf(line))
        .trimEnd()
        .replace(/^.*\r|^>/s, "");
      if (!/^\s*\^?$/.test(plain)) onLine(locateErrors(table, plain));
    }
  };
  for (;;) await board.listen(60_000);
}
