import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { SPOOL_PENDING_EXPRESSION } from "../../../shared/gdp/spool-format.js";
import { runCli, tempDir, until } from "../../support/cli.js";
import { randomBytes } from "../../support/station-flight.js";
import { blankBoard, canFlash } from "../flash/support.js";

const app = (card: string) => `
  import { defineMessages, flashSpool, offerFiles, startApp } from "kiteline/firmware";
  const log = require("Storage").open("log.csv", "w");
  for (let line = 0; line < 300; line++) log.write(line + ",abcdef\\n");
  const app = startApp(defineMessages({ air: { kind: "telemetry", fields: { n: { type: "u8" } } } }), {
    spool: flashSpool({ sizeBytes: 4216, spillAfterMs: 200 }),
    files: offerFiles({ storage: /./, card: ${JSON.stringify(card)} }),
  });
  if (!require("Storage").read(".flown")) for (let n = 0; n < 50; n++) app.send.air({ n });
  require("Storage").write(".flown", "1");`;

it("names the cause and the cure of a wrong call", async () => {
  const { code, stderr } = await runCli([
    "pull",
    "--port",
    join(tempDir(), "ttyACM9"),
    "--key-file",
    "a.key",
  ]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^kiteline: .*go with --over-radio.*\n$/)]);
});

it.skipIf(!canFlash)(
  "pulls the real interpreter's spool, StorageFile and card, by cable and by radio",
  async () => {
    const [board, cwd, photo] = [await blankBoard(), tempDir(), randomBytes(3000)];
    const card = join(cwd, "card");
    mkdirSync(join(card, "folder"), { recursive: true });
    writeFileSync(join(card, "a.jpg"), photo);
    writeFileSync(join(card, "empty"), "");
    writeFileSync(join(cwd, "app.ts"), app(card));
    const flash = [
      "flash",
      "--port",
      board.port,
      "--radio-path",
      board.boardRadio,
      "--no-type-check",
      "--name",
      "kite",
    ];
    expect(await runCli(flash, { cwd })).toMatchObject({ code: 0 });
    await until(() => board.evaluate(SPOOL_PENDING_EXPRESSION));
    const log = Array.from({ length: 300 }, (_, line) => `${line},abcdef\n`).join("");
    const saved = (folder: string) =>
      ["a.jpg", "empty", "log.csv"].map((name) => readFileSync(join(cwd, folder, "kite", name)));

    // One request is garbled on its way.
    let steps = 0;
    board.cable = (text) =>
      text.includes("FILE_STEP") && ++steps === 9 ? text.replace("atob", "atib") : text;
    const byCable = await runCli(["pull", "--port", board.port, "--erase-spool", "--json"], { cwd });
    expect(byCable).toMatchObject({ code: 0 });
    expect(JSON.parse(byCable.stdout).spool).toMatchObject({ messages: 50, unplaced: 0, erased: true });
    expect(saved("recordings/files")).toEqual([photo, Buffer.of(), Buffer.from(log)]);

    const byRadio = await runCli(
      [
        "pull",
        "--over-radio",
        "--port",
        board.groundRadio,
        "--folder",
        "radio",
        "a.jpg",
        "empty",
        "log.csv",
        "../app.ts",
      ],
      { cwd },
    );
    expect(byRadio.stderr).toMatch(
      /100%[\s\S]*\nkiteline: ..\/app.ts was not fetched: the app does not offer it\n$/,
    );
    expect([byRadio.code, saved("radio")]).toEqual([1, saved("recordings/files")]);
  },
);
