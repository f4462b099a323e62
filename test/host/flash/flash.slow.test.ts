import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { createKeyFile, readKeyFile } from "../../../host/key-file.js";
import { openPort } from "../../../host/transport/port.js";
import { SPOOL_FILE, SPOOL_PENDING_EXPRESSION } from "../../../shared/gdp/spool-format.js";
import { runCli, startCli, tempDir, until } from "../../support/cli.js";
import { describeOnEspruino } from "../../support/interpreters.js";
import { blankBoard, canFlash, listen } from "./support.js";

const STORAGE = 'require("Storage")';
/** Long enough for several chunks. */
const APP = `global.answer = 42; global.filler = "${"x".repeat(2000)}";`;
const LINKED_APP = `import { board, flashSpool, openLink } from "kiteline/firmware";
  global.link = openLink(board.serial, { ...SETTINGS });`;

const SUCCESS = { code: 0, stdout: expect.stringContaining("runs"), stderr: expect.stringContaining("100%") };

function flashArguments(board, source, more = []) {
  const cwd = tempDir();
  writeFileSync(join(cwd, "app.ts"), source);
  return [
    ["flash", "--port", board.port, "--radio-path", board.boardRadio, "--no-type-check", ...more],
    { cwd },
  ] as const;
}

const flash = (board, source, more = []) => runCli(...flashArguments(board, source, more));

function linkedApp(settings) {
  return LINKED_APP.replace(
    "...SETTINGS",
    `baud: board.baud, pins: board.pins, auth: board.auth, ${settings}`,
  );
}

/** The command's one line about its failure, which must name the port. */
function failure({ code, stderr, stdout }, port) {
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  const line = stderr.trimEnd().split("\n").at(-1);
  expect(line).toContain(port);
  return line;
}

describe("flash fails, with the port and the cause, on", () => {
  it("a missing port", async () => {
    const port = join(tempDir(), "ttyACM9");
    expect(failure(await runCli(["flash", "--port", port]), port)).toContain("does not exist");
  });

  it("a silent board", async () => {
    const port = await listen((socket) => socket.resume());
    expect(failure(await runCli(["flash", "--port", port]), port)).toContain("the board is silent");
  });

  it("its --timeout", async () => {
    const port = await listen((socket) => socket.resume());
    expect(failure(await runCli(["flash", "--port", port, "--timeout", "1"]), port)).toContain(
      "not done after 1 s",
    );
  });
});

describe.skipIf(!canFlash)("flash, on the real interpreter,", () => {
  it("fails when the cable is pulled, runs nothing of the part, and recovers from half a line", async () => {
    const board = await blankBoard();
    let chunks = 0;
    board.cable = (text) => {
      if (text.includes("atob(")) chunks++;
      return chunks < 3 ? text : undefined;
    };
    expect(failure(await flash(board, APP), board.port)).toMatch(/connection was lost.*upload is incomplete/);

    await board.powerCycle();
    expect(await board.evaluate(`${STORAGE}.list().concat(typeof answer)`)).toEqual([
      ".bootcde",
      "undefined",
    ]);

    board.cable = (text) => text;
    board.type(`\x10print((${STORAGE}.write(".bootcde",atob("eHh4`);
    expect(await flash(board, APP)).toEqual(SUCCESS);
    await board.powerCycle();
    expect(await board.evaluate("global.answer")).toBe(42);
  });

  it.for([
    ["a byte changes", "eHh4", "eHl4"],
    ["a bracket is lost", 'atob("', 'atob"'],
    ["a line is cut short", '"),0,', ""],
  ])("uploads again when %s once on the way", async ([, from, to]) => {
    const board = await blankBoard();
    let garbled = 0;
    board.cable = (text) => (text.includes(from) && garbled++ === 0 ? text.replace(from, to) : text);
    const { code, stderr } = await flash(board, APP);
    expect([code, stderr]).toEqual([0, expect.stringContaining("Starting the upload again")]);
    await board.powerCycle();
    expect(await board.evaluate("global.answer")).toBe(42);
  });

  it("fails when a byte changes on its way to Storage, and leaves no program", async () => {
    const board = await blankBoard();
    board.cable = (text) => text.replace("eHh4", "eHl4");
    expect(failure(await flash(board, APP), board.port)).toContain(
      "checksum of .bootcde on the board is wrong",
    );
    expect(await board.evaluate(`${STORAGE}.list()`)).toEqual([]);
  });

  it("fails on a bundle too large, or for another board, or on old firmware, and leaves the old app running", async () => {
    const board = await blankBoard();
    await board.evaluate(`${STORAGE}.write("photo", "x", 0, ${STORAGE}.getFree() - 1024), global.old = 1`);
    expect(failure(await flash(board, APP), board.port)).toMatch(
      /too large: it takes \d+ bytes.*room for \d+/,
    );
    expect(failure(await flash(board, APP, ["--board", "pico"]), board.port)).toContain("give --board linux");
    board.cable = (text) => text.replace("process.version", '"2v25"');
    expect(failure(await flash(board, APP), board.port)).toContain(
      "the oldest that Kiteline supports is 2v26",
    );
    expect(await board.evaluate("global.old")).toBe(1);
  });

  it("takes a radio whose path is not ASCII, and refuses one that is no terminal", async () => {
    const board = await blankBoard();
    const folder = join(tempDir(), "größe ✈");
    mkdirSync(folder);
    for (const path of [join(folder, "no-such-tty"), folder]) {
      const refused = await flash({ ...board, boardRadio: path }, linkedApp(""));
      expect(failure(refused, board.port)).toContain(`${path} does not exist, or is no terminal`);
    }
    symlinkSync(board.boardRadio, join(folder, "tty"));
    const radio = await openPort(board.groundRadio, 57_600);
    onTestFinished(() => void radio.destroy());
    let heard = "";
    radio.on("data", (bytes) => {
      heard += bytes;
    });
    const source = `import { board } from "kiteline/firmware";
      board.serial.setup(board.baud, board.pins); board.serial.write(board.name + " kΩ");`;
    const flashed = await flash({ ...board, boardRadio: join(folder, "tty") }, source, ["--name", "Möwe"]);
    expect(flashed).toEqual(SUCCESS);
    await until(() => heard.includes("Möwe kΩ"));
  });

  it("fails on an app that never finishes starting, and can flash over it", async () => {
    const board = await blankBoard();
    expect(failure(await flash(board, "\nfor (;;) getTime();"), board.port)).toMatch(
      /did not say that it runs.*app\.ts:2/,
    );
    await board.powerCycle();
    expect(await flash(board, APP)).toEqual(SUCCESS);
  });

  it("stores the key without showing it, and keeps it unless told", async () => {
    const board = await blankBoard();
    const keyFile = join(tempDir(), "glider.key");
    createKeyFile(keyFile);
    const key = Buffer.from(readKeyFile(keyFile));
    const { code, stdout, stderr } = await flash(board, linkedApp(""), ["--key-file", keyFile, "--json"]);
    expect({ code, report: JSON.parse(stdout) }).toMatchObject({
      code: 0,
      report: { key: true, board: "linux" },
    });
    for (const form of ["hex", "base64", "latin1"] as const) {
      expect(stdout + stderr + board.printed).not.toContain(key.toString(form));
    }
    expect(await board.evaluate(`btoa(${STORAGE}.read("kl.key"))`)).toBe(key.toString("base64"));

    expect(failure(await flash(board, APP), board.port)).toContain("--remove-key");
    expect((await flash(board, APP, ["--remove-key"])).code).toBe(0);
    expect(await board.evaluate(`${STORAGE}.list()`)).not.toContain("kl.key");
  });

  it("starts a board that encrypts at a random boot count, which it will not do without, and keeps it so unless told", async () => {
    const board = await blankBoard();
    const keyFile = join(tempDir(), "glider.key");
    createKeyFile(keyFile);
    const flashWith = (...flags) => flash(board, linkedApp(""), ["--key-file", keyFile, ...flags]);
    expect((await flashWith("--encrypt")).stdout).toContain("with encryption");
    const counts = await board.evaluate(`[0,1].map(n=>${STORAGE}.read("kl.boot"+n))`);
    expect(Number(counts[0])).toBeGreaterThan(2 ** 47);
    expect(counts[1]).toBe(String(Number(counts[0]) + 64));

    await board.evaluate(`["kl.boot0","kl.boot1"].map(${STORAGE}.erase)`);
    await board.powerCycle();
    await until(() => board.printed.includes("the boot count is lost"));

    expect(failure(await flashWith(), board.port)).toContain("--no-encrypt");
    expect((await flashWith("--no-encrypt")).code).toBe(0);
    expect(await board.evaluate(`${STORAGE}.list()`)).not.toContain("kl.encrypt");
  });

  it("keeps a spool that holds undelivered data, unless told", async () => {
    const board = await blankBoard();
    const spooling = linkedApp("spool: flashSpool(), backlogBytes: 1100");
    const flashed = await flash(board, spooling);
    expect(flashed.code, flashed.stderr).toBe(0);
    await board.evaluate('new Array(30).fill("m".repeat(100)).map(link.sendGdp)');
    await until(() => board.evaluate(SPOOL_PENDING_EXPRESSION));

    const larger = `${spooling} global.filler = "${"x".repeat(9000)}";`;
    expect(failure(await flash(board, larger), board.port)).toMatch(/too large.*--erase-spool/);
    const pending = await board.evaluate(SPOOL_PENDING_EXPRESSION);
    expect((await flash(board, APP)).stderr).toContain(
      `Keeping the spool, which holds ${pending} undelivered`,
    );
    expect(await board.evaluate(SPOOL_PENDING_EXPRESSION)).toBe(pending);

    expect((await flash(board, APP, ["--erase-spool"])).code).toBe(0);
    expect(await board.evaluate(`${STORAGE}.list()`)).not.toContain(SPOOL_FILE);
  }, 180_000);

  it("opens no connection but the port's, and with --watch shows later errors at their lines", async () => {
    const board = await blankBoard();
    const folder = tempDir();
    const log = join(folder, "connections");
    writeFileSync(
      join(folder, "spy.cjs"),
      `const note = (what) => require("fs").appendFileSync(${JSON.stringify(log)}, what + "\\n");
      const { Socket } = require("net"), { connect } = Socket.prototype;
      Socket.prototype.connect = function (...all) {
        const { host, port, path } = all.flat()[0];
        if (!path) note("tcp://" + host + ":" + port);
        if (!path && port !== ${new URL(board.port).port}) throw new Error("not the board");
        return connect.apply(this, all);
      };
      require("dgram").createSocket = () => note("udp");`,
    );
    const [args, options] = flashArguments(board, '\nglobal.fail = () => { throw new Error("late"); };', [
      "--watch",
    ]);
    const cli = startCli(args, { ...options, env: { NODE_OPTIONS: `--require ${join(folder, "spy.cjs")}` } });
    await cli.waitFor(/runs, and starts at power-on/);
    await board.evaluate("setTimeout(fail, 0)");
    await cli.waitFor(/^Uncaught Error: late\n +at .*app\.ts:2/m);
    expect(readFileSync(log, "utf8")).toBe(`${board.port}\n`);
  });
});

describeOnEspruino(
  "flash",
  () => {
    it("fails on an app that throws at boot or in its first timers, at the TypeScript line", async () => {
      const board = await blankBoard();
      const check =
        'function check(n: number): void {\n  if (n === 10) return;\n  throw new Error("no \\x1b[2Jsensor");\n}\n';
      expect(failure(await flash(board, `${check}check(10); check(1);`), board.port)).toMatch(
        /app\.ts:3: Error: no sensor$/,
      );
      const late = await flash(board, "print(10);\n\n\nsetTimeout(() => global.absent.call(), 300);");
      expect(failure(late, board.port)).toMatch(/app\.ts:4: .*undefined/);
    });
  },
  { skip: !canFlash },
);
