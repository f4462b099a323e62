/** Where the flasher puts a build in Storage, and what the build leaves room for. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FlashStorage } from "../../../hil/board/flash-storage.js";
import { StandIn } from "../../../hil/board/stand-in.js";
import { boardNamed } from "../../../host/build/boards.js";
import { buildProject } from "../../../host/build/project/build-project.js";
import { templateFolder } from "../../../host/build/project/files.js";
import { asFound } from "../../../host/flash/board-facts.js";
import { install } from "../../../host/flash/install.js";
import { tempDir } from "../../support/cli.js";
import { TypedFlight } from "../../support/typed-flight.js";

const KEY = Buffer.alloc(32, "k");
const UPDATES = { keyFile: "a.key", updates: true };

/** The app that `init` writes, with so many parameters, and with a spool if asked. */
function build(model, { parameters = 0, spool = false, ...config } = {}, options?) {
  const folder = tempDir();
  const fields = Array.from({ length: parameters }, (_, n) => `parameter${n}: { type: "f32", default: 0 }`);
  const edits = {
    "messages.ts": [
      "setRate: {",
      parameters ? `settings: { kind: "parameters", fields: { ${fields} } }, $&` : "$&",
    ],
    "app.ts": [
      /(startApp)( \}.*)(commands: \{)/s,
      spool ? "flashSpool, $1$2spool: flashSpool(), $3" : "$1$2mayCompact: () => true, $3",
    ],
  };
  for (const [name, edit] of Object.entries(edits))
    writeFileSync(join(folder, name), readFileSync(join(templateFolder(), name), "utf8").replace(...edit));
  const board = typeof model === "string" ? boardNamed(model) : model;
  return buildProject(
    { ...board, variables: Infinity },
    { entry: join(folder, "app.ts"), ...config },
    false,
    options,
  );
}

/** The real flasher, on a console that the stand-in answers. */
async function flash(built, storage = new FlashStorage({ totalBytes: built.board.storageBytes })) {
  const standIn = new StandIn({ code: "", storage });
  const board = {
    output: "",
    clock: { nowMs: () => 0 },
    evaluate: async (expression) =>
      structuredClone(standIn.evaluate(`JSON.parse(JSON.stringify([${expression}]))`))[0],
    type: (text) =>
      standIn.restart(0, text.includes("load") ? `KITELINE_RUNNING="${built.bundle.buildId}"` : ""),
    listen: async () => {},
  };
  await install(board, built, { key: built.settings.key && KEY, onStep() {}, onProgress() {} });
  return storage;
}

describe("on an ESP32, whose compactions lose what they move", () => {
  test("the program goes ahead of the files that a reflash keeps", async () => {
    const storage = new FlashStorage({ pointers: "uncorrected" });
    for (const name of [".bootcde", "kl.par0", "notes"]) storage.write(name, name);
    await flash(await build("esp32"), storage);
    const [program, notes] = [".bootcde", "notes"].map((name) => storage.readInPlace(name));
    expect(`${notes}`).toBe("notes");
    storage.erase("kl.par0");
    storage.compact();
    expect(program.length).toBeGreaterThan(10_000);
    expect(() => notes.length).toThrow(/moved/);
  });

  test("files too large to move are refused, and nothing is changed", async () => {
    const storage = new FlashStorage();
    storage.write(".bootcde", "old");
    storage.write("map", "x".repeat(20_000));
    await expect(flash(await build("esp32"), storage)).rejects.toThrow(
      /program must start Storage.*erase other files/,
    );
    expect(storage.read(".bootcde")).toBe("old");
  });
});

describe("a build with updates", () => {
  test.each([
    ["pico", { parameters: 3 }],
    ["wifi", { parameters: 40, spool: true }],
  ])("on the %s board leaves room for %j", async (name, app) => {
    const built = await build(name, { ...UPDATES, ...app, kernels: false });
    const flight = new TypedFlight(built.bundle.code, {
      storage: await flash(built),
      ground: { key: KEY },
    }).connect();
    // Enough changes to fill one file and begin the other. Where room is short, the older then makes way for the next.
    let mostFiles = 0;
    for (let change = 1; change <= 45; change++) {
      const id = flight.ground.messenger.setParameter(
        `parameter${change % app.parameters}`,
        change,
        flight.nowMs,
      );
      flight.until(() => flight.ground.outcomeOf(id));
      expect(flight.ground.outcomeOf(id).outcome).toBe("done");
      mostFiles = Math.max(mostFiles, flight.board.storage.list(/par|spool/).length);
    }
    expect(flight.printed).toEqual([]);
    expect(mostFiles).toBe(app.spool ? 3 : 2);
  });

  test("is refused, with the figures, where there is no room for a spool", async () => {
    await expect(build("pico", { ...UPDATES, spool: true, kernels: false })).rejects.toThrow(
      /2 x \d+ bytes, .*6240 for its spool make \d+, and the pico board stores 49152/,
    );
  });

  test("must do with the slots that the board has, and with what they leave", async () => {
    const { slots, kernels } = await build("wifi", UPDATES);
    await expect(
      build("wifi", { ...UPDATES, parameters: 20 }, { slotRoomBytes: slots.roomBytes }),
    ).rejects.toThrow(/\d+ for its parameters, and the board's slots leave about \d+ bytes.*by cable/);
    const smaller = await build("wifi", UPDATES, { slotRoomBytes: slots.program.length - 8 });
    expect([smaller.kernels, smaller.settings.without]).toEqual([kernels, ["urgent errors", "the present"]]);
    const smallest = await build("wifi", UPDATES, { slotRoomBytes: smaller.slots.program.length - 8 });
    expect(smallest.kernels.length).toBeLessThan(kernels.length);
  });

  test("finds a Jolt.js's pages where the board says that its Storage is", async () => {
    const facts = { identity: "JOLTJS", storageAddress: 0x92000, storageBytes: 409_600, variables: 12_000 };
    const built = await build(asFound(boardNamed("joltjs"), facts), { ...UPDATES, tx: "D1", rx: "D2" });
    const [page, first] = built.files[1].parts[0].bytes.split(",").map(Number);
    const aheadBytes = built.files.slice(0, 2).reduce((sum, { sizeBytes }) => sum + 32 + sizeBytes, 64 + 32);
    expect([first, first % page]).toEqual([0x92000 + aheadBytes, 0]);
  });
});
