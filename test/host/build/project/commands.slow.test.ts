import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { BOARDS, boardNamed } from "../../../../host/build/boards.js";
import { bundleFirmware } from "../../../../host/build/bundle.js";
import { buildProject } from "../../../../host/build/project/build-project.js";
import { readConfig } from "../../../../host/build/project/config.js";
import { initProject } from "../../../../host/build/project/init.js";
import { settingsFor } from "../../../../host/build/project/target.js";
import { createKeyFile } from "../../../../host/key-file.js";
import { packageRoot } from "../../../../host/package-root.js";
import { runCli, tempDir } from "../../../support/cli.js";

const BOARD_FILE = JSON.stringify(join(packageRoot(), "firmware", "board.ts"));

function fileWith(name, text, encoding: BufferEncoding = "utf8") {
  const path = join(tempDir(), name);
  writeFileSync(path, text, encoding);
  return path;
}

const build = (board, source, config = {}, typeCheck = false) =>
  buildProject(boardNamed(board), { entry: fileWith("app.ts", source), ...config }, typeCheck);

describe("a board's settings", () => {
  it("default to its usual UART and pins, which the user may change", () => {
    expect(settingsFor(boardNamed("ESP32"), {})).toMatchObject({
      uart: "Serial3",
      baud: 57_600,
      pins: { tx: "D17", rx: "D16" },
    });
    expect(
      settingsFor(boardNamed("Espruino Pico"), { uart: "serial2", tx: "a2", rx: "A3", baud: 9600 }),
    ).toMatchObject({
      second: { uart: "Serial1", pins: { tx: "B6", rx: "B7" } },
      uart: "Serial2",
      baud: 9600,
      pins: { tx: "A2", rx: "A3" },
    });
  });

  it.each([
    ["Puck.js", {}, "name both with --tx and --rx"],
    ["pico", { uart: "Serial2" }, "Serial2 has no usual pins"],
    ["pico", { uart: "Serial3" }, "one of Serial1, Serial2, Serial6"],
    ["pico", { tx: "reset()" }, 'no pin "RESET()"'],
    ["pico", { tx: "B7" }, "both B7"],
    ["pico", { encrypt: true }, "encryption needs a key"],
    ["esp32", { keyFile: "a.key", encrypt: true }, "use a Cortex-M board"],
    ["pico", { keyFile: "a.key", encrypt: true, kernels: false }, "leave the native kernels on"],
    ["pixljs", { keyFile: "a.key", kernels: false }, "a key needs SHA-256"],
    ["linux", {}, "--radio-path"],
    ["pico", { name: "x".repeat(33) }, "32"],
    ["pico", { updates: true, keyFile: "a.key", broadcast: true }, "hears no updates"],
    [
      "pico",
      { secondRadio: { baud: 9600, uart: "Serial1", tx: "A9", rx: "A10" } },
      "both radios are on Serial1",
    ],
    ["pico", { secondRadio: { baud: 9600, tx: "B6" } }, "both radios are on B6"],
    ["pico", { secondRadio: { baud: 9600 }, broadcast: true }, "a broadcast takes one radio"],
    ["wifi", { secondRadio: { baud: 9600 } }, "name both with secondRadio.tx and secondRadio.rx"],
    ["mdbt42q", { secondRadio: { baud: 9600 } }, "has only one UART"],
    ["arduino", {}, "choose one of pico, wifi"],
  ])("are refused for %s with %j", (board, config, words) => {
    expect(() => settingsFor(boardNamed(board), config)).toThrow(words);
  });
});

describe("the build", () => {
  it("holds the second radio's code only if it is asked for", async () => {
    const entry = fileWith("app.ts", "");
    const holds = async (options) => {
      const source = `import { openLink } from "kiteline/firmware"; openLink(Serial1, { baud: 9600, ${options} });`;
      return (await bundleFirmware({ entry, source })).inputs.some((path) => /two-path/.test(path));
    };
    expect(await holds("")).toBe(false);
    expect(await holds("secondRadio: { serial: Serial2, baud: 9600 }")).toBe(true);
  });

  it("gives the app its settings", async () => {
    const source = 'import { board } from "kiteline/firmware"; print(board);';
    const { bundle } = await build("mdbt42q", source, { baud: 19_200 });
    expect(bundle.code).toContain(
      `serial:Serial1,baud:19200,pins:{tx:D6,rx:D8},auth:void 0,buildId:"${bundle.buildId}"`,
    );
  });

  it.each([
    ["original", `print("${"x".repeat(21_000)}")`, {}, /too large: it takes 21\d{3} bytes.*stores 20480/],
    ["mdbt42q", "\nSerial2.setup(9600)", {}, /app.ts:2: the mdbt42q board has no Serial2/],
    [
      "rpi-pico",
      'import { authenticate } from "kiteline/firmware"; authenticate("k")',
      { kernels: false },
      /needs SHA-256/,
    ],
    ["rpi-pico", "\nprint(BTN.read())", {}, /app.ts:2: the rpi-pico board has no BTN;/],
    ["pico", "LED3.set()", {}, /app.ts:1: the pico board has no LED3; it has LED, LED1, LED2/],
    ["pico", "NRF.sleep()", {}, /has no NRF/],
    ["esp32", "analogRead(A5)", {}, /has no pin A5/],
    ["pico", 'require("Wifi").connect()', {}, /app.ts:1: .*pico board has no module "Wifi"/],
    ["wifi", `import { openSecondUart } from ${BOARD_FILE}; openSecondUart(9600)`, {}, /no free UART/],
    ["pico", "print(1)", { dutyCycle: { share: 2, airBytesPerSecond: 300 } }, /share above 0 and up to 1/],
    ["pico", "export const unused = 1;", {}, /app.ts runs no code/],
    ["pico", "print(1)", { keyFile: "a.key" }, /the app would not use it/],
    ["pico", "", { entry: "/no/such/app.ts" }, /no app at .*kiteline init/],
  ])("refuses what will not fit or run (%#)", async (board, source, config, message) => {
    await expect(build(board, source, config)).rejects.toThrow(message);
  });

  it("lets through a global that the app tests for, sets itself, or uses only as a property", async () => {
    const source =
      'if (typeof BTN !== "undefined") BTN.read(); global.LED3 = D5; LED3.set(); print(E.NRF, { A0: 1 })';
    expect((await build("rpi-pico", source)).bundle.code).toContain("BTN.read()");
  });

  it("sets up the second UART on the board's own pins", async () => {
    const source = `import { openSecondUart } from ${BOARD_FILE}; openSecondUart(9600)`;
    const { bundle } = await build("joltjs", source, { tx: "D2", rx: "D3" });
    expect(bundle.code).toMatch(/Serial2\.setup\(\w+,\{tx:D44,rx:D45\}\)/);
  });

  it("refuses type errors, and a method that is wrong for its type where it reaches the bundle", async () => {
    const error = await build(
      "pico",
      `import { defineMessages, startApp } from "kiteline/firmware";
      const app = startApp(defineMessages({ air: { kind: "telemetry", fields: { temp: { type: "f32" } } } }), {});
      app.send.air({ tmep: 1 });
      const copy = (bytes: Uint8Array) => bytes.slice(1);
      export const unused = (bytes: Uint8Array) => bytes.slice(1);
      print(copy(new Uint8Array(2)), "text".slice(1), [1].slice(1), analogRead(A5));
      document.title;
      print("ab".lastIndexOf("a"), [getTime()].lastIndexOf(1));`,
      {},
      true,
    ).catch((thrown) => thrown);
    expect(error.problems.toSorted((a, b) => a.line - b.line)).toMatchObject([
      { line: 3, message: expect.stringContaining("'tmep'") },
      { line: 4, message: expect.stringContaining("Uint8Array.slice() returns a plain array") },
      { line: 7, message: expect.stringContaining("declare it in espruino.d.ts") },
      { line: 8, message: expect.stringContaining("Array.lastIndexOf() is missing") },
    ]);
  });
});

describe("kiteline.json", () => {
  const text = '{\n  "board": "pico",\n  "baud": 9600\n}\n';

  it.each([
    ["a byte-order mark", `\ufeff${text}`, "utf8"],
    ["CRLF", text.replaceAll("\n", "\r\n"), "utf8"],
    ["UTF-16", `\ufeff${text}`, "utf16le"],
  ] as const)("reads the same with %s", (_form, content, encoding) => {
    expect(readConfig(fileWith("kiteline.json", content, encoding))).toEqual({ board: "pico", baud: 9600 });
  });

  it("is refused by name in UTF-16 without a mark", () => {
    expect(() => readConfig(fileWith("kiteline.json", text, "utf16le"))).toThrow(
      /kiteline\.json.*save the file as UTF-8/,
    );
  });

  it("names its files from its own folder", () => {
    const path = fileWith("kiteline.json", '{ "keyFile": "glider.key" }');
    expect(readConfig(path).keyFile).toBe(join(path, "../glider.key"));
  });

  it.each([
    ['{\n"board": "pico",\n}', /kiteline.json:3: this is not JSON/],
    ['{ "buad": 9600 }', /"buad".*settings are entry, board/],
    ['{ "dutyCycle": { "shaer": 1 } }', /"dutyCycle.share".*settings are share, airBytesPerSecond/],
    ['{ "secondRadio": { "baud": 9600, "dutyCycle": {} } }', /settings are share, airBytesPerSecond/],
    ['{ "secondRadio": {} }', /"secondRadio.baud".*settings are uart, baud/],
    ['{ "baud": "fast" }', /"baud": .*expected number/],
    ['{\n"entry": "caf\xe9.ts" }', /kiteline.json: line 2 is not UTF-8/],
  ])("refuses %j", (content, message) => {
    expect(() => readConfig(fileWith("kiteline.json", content, "latin1"))).toThrow(message);
  });
});

describe("init", () => {
  it("replaces no file, and then writes none", () => {
    const folder = join(fileWith("messages.ts", "mine"), "..");
    expect(() => initProject(folder, {})).toThrow(/messages.ts exists, and nothing was written/);
    expect(readFileSync(join(folder, "messages.ts"), "utf8")).toBe("mine");
    expect(existsSync(join(folder, "app.ts"))).toBe(false);
  });

  it("adds what the test needs to a package.json, and keeps what that has", () => {
    const mine = { name: "mine", scripts: { test: "jest" }, dependencies: { kiteline: "1" } };
    const path = fileWith("package.json", `\ufeff${JSON.stringify(mine)}`);
    initProject(join(path, ".."), {});
    const devDependencies = { "@types/node": expect.any(String), vitest: expect.any(String) };
    expect(JSON.parse(readFileSync(path, "utf8"))).toEqual({ ...mine, devDependencies });

    const broken = join(fileWith("package.json", "{,}"), "..");
    expect(() => initProject(broken, {})).toThrow(
      /package.json is not a JSON object, and nothing was written/,
    );
    expect(existsSync(join(broken, "app.ts"))).toBe(false);
  });

  it("writes an app that fits the smallest board", async () => {
    const folder = tempDir();
    initProject(folder, {});
    const [smallest] = BOARDS.toSorted((a, b) => a.storageBytes - b.storageBytes);
    const { storageBytes } = await buildProject(smallest, readConfig(join(folder, "kiteline.json")), false);
    expect(storageBytes).toBeLessThan(smallest.storageBytes);
  });
});

it("kiteline build reports memory and kernels, takes the link's settings, and refuses a radio that is not there", async () => {
  const cwd = tempDir();
  initProject(cwd, {
    board: "joltjs",
    tx: "D2",
    rx: "D3",
    name: "Möwe",
    dutyCycle: { share: 0.01, airBytesPerSecond: 300 },
  });
  createKeyFile(join(cwd, "a.key"));
  const run = (...more) => runCli(["build", "--no-type-check", ...more], { cwd });
  expect((await run("--key-file", "a.key")).stdout).toMatch(
    /Memory +about \d+ of 12000 .*Kernels +on \(digest, .*Name +Möwe/s,
  );
  expect(readFileSync(join(cwd, "build", "firmware.js"), "utf8")).toMatch(/"M\\xc3\\xb6we"/);
  expect(JSON.parse((await run("--no-kernels", "--broadcast", "--json")).stdout)).toMatchObject({
    kernels: [],
    broadcast: true,
  });
  expect(await run("--board", "linux", "--radio-path", "no-such-tty")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no-such-tty does not exist"),
  });
});

it("kiteline build lists every problem, and writes nothing", async () => {
  const cwd = join(fileWith("app.ts", "print(new Map().size);\nprint(Math.trunc(getTime()));"), "..");
  const { code, stderr } = await runCli(["build", "--board", "pico"], { cwd });
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /^app.ts:2: Espruino has no Math.trunc.*\nkiteline: app.ts:1: Espruino has no Map.*\n$/,
  );
  expect(existsSync(join(cwd, "build"))).toBe(false);
});
