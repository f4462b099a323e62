import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { measureFree } from "../../../../hil/benchmarks/board/memory.js";
import { BOARDS, boardNamed } from "../../../../host/build/boards.js";
import { buildProject } from "../../../../host/build/project/build-project.js";
import { templateFolder } from "../../../../host/build/project/files.js";
import { tempDir } from "../../../support/cli.js";

const TEMPLATE = readFileSync(join(templateFolder(), "app.ts"), "utf8");
const SPOOLING = TEMPLATE.replace("{ startApp", "{ flashSpool, startApp").replace(
  "commands: {",
  "spool: flashSpool(), commands: {",
);
const HOARDING = `${TEMPLATE}
  class Log { #rows = []; add(...row) { this.#rows.push({ value: row[0] / 3, label: "row number " + row[0] }); } }
  async function start() {
    await new Promise((done) => setTimeout(done, 100));
    const [log, table] = [new Log(), new Float32Array(300)];
    for (let at = 0; at < 30; at++) log.add(at);
    setInterval(() => table[0]++ && log, 500);
  }
  start();`;

/** The radio is on the pins of the Cortex-M4 image. */
function build(source, board = "puckjs", config = {}, changes = {}) {
  const folder = tempDir();
  copyFileSync(join(templateFolder(), "messages.ts"), join(folder, "messages.ts"));
  writeFileSync(join(folder, "app.ts"), source);
  const settings = { entry: join(folder, "app.ts"), uart: "Serial1", tx: "B6", rx: "B7", ...config };
  return buildProject({ ...boardNamed(board), pinNames: /^B[67]$/, ...changes }, settings, false);
}

const need = async (source) => (await build(source, "puckjs", {}, { variables: 8000 })).memory;

describe("the memory check", () => {
  it("leaves the template 600 variables on the smallest board", async () => {
    const [smallest] = BOARDS.toSorted((a, b) => a.variables - b.variables);
    const { memory } = await build(TEMPLATE, smallest.name);
    expect(memory.isComplete).toBe(true);
    expect(smallest.variables - memory.variables).toBeGreaterThanOrEqual(600);
  });

  it("lets the template onto a Pico with a key and updates", async () => {
    const { memory, slots } = await build(TEMPLATE, "pico", { keyFile: "a.key", updates: true });
    expect(memory.isComplete).toBe(true);
    expect(slots.roomBytes).toBeGreaterThan(slots.program.length);
  });

  it("refuses a backlog that is too large, at its line", async () => {
    const source = `import { board, openLink } from "kiteline/firmware";\n\nopenLink(board.serial, { ...board, backlogBytes: 64 * 1024 });`;
    await expect(build(source, "pico")).rejects.toThrow(
      /app.ts:3: the app needs about \d+ variables.*pico board has 5100; to cut \d+, lower backlogBytes \(its 65536 bytes take 5042\)/,
    );
  });

  it("refuses data that a closure keeps, and says what to cut", async () => {
    const source = `${SPOOLING} (function () { const all = []; while (all.length < 400) all.push(all.length + 0.5); setWatch(() => print(all), B6); })();`;
    await expect(build(source)).rejects.toThrow(
      /puckjs board has 2630; to cut \d+, .*do without the spool.*typed arrays/,
    );
  });

  it("counts nothing that the boot lets go of", async () => {
    const [kept, dropped] = [
      await need("global.a = new Uint8Array(13000)"),
      await need("print(new Uint8Array(13000))"),
    ];
    expect(kept.variables - dropped.variables).toBeGreaterThan(1000);
    expect(dropped.variables).toBeLessThan(100);
  });

  it("charges an async start-up with a driver's events only what they hold", async () => {
    const plain = await need(TEMPLATE);
    const source = TEMPLATE.replace(
      /const timer.*/s,
      (rest) => `let app; (async () => { await new Promise((done) => setTimeout(done, 500));
      const gps = {}; gps.on("line", print); ${rest.replace("const app", "app")} })();`,
    );
    const { variables, isComplete } = await need(source);
    expect(isComplete).toBe(true);
    expect(variables - plain.variables).toBeGreaterThan(0);
    expect(variables - plain.variables).toBeLessThan(400);
  });

  it("gets past sensors that are not there, and still counts a link that waits for one", async () => {
    const { variables } = await need(TEMPLATE);
    const probing = await need(
      `I2C1.setup({}); if (I2C1.readFrom(0x68, 1)[0] !== 0x71) throw new Error("no IMU"); while (!digitalRead(B6));\n${TEMPLATE}`,
    );
    expect(probing.isComplete).toBe(true);
    expect(probing.variables).toBeGreaterThanOrEqual(variables);
    const waiting = await need(
      `import { startApp } from "kiteline/firmware"; import { messages } from "./messages.js";
      setWatch(() => startApp(messages, { commands: { setRate() {} } }), B6);`,
    );
    expect(waiting.isComplete).toBe(false);
    expect(waiting.variables).toBeGreaterThanOrEqual(variables);
  });
});

describe.skipIf(!process.env.ESPRUINO_IMAGE)(
  "on the Cortex-M4 image (skipped without ESPRUINO_IMAGE), the estimate",
  () => {
    it.each([
      ["the template on a small board", TEMPLATE, "puckjs", {}],
      ["the template on a Pico", TEMPLATE, "pico", {}],
      ["the template without kernels", TEMPLATE, "puckjs", { kernels: false }],
      ["a spool", SPOOLING, "puckjs", {}],
      ["an app with data of its own", HOARDING, "puckjs", {}],
    ])(
      "is at most a tenth above the truth for %s",
      async (name, source, board, config) => {
        const variables = 3800;
        const { bootCode, memory } = await build(source, board, config, { variables });
        const truth = variables - (await measureFree(bootCode, variables));
        if (process.env.KITELINE_FIGURES) console.log(name, { truth, estimate: memory.variables });
        expect(memory.variables).toBeGreaterThanOrEqual(truth);
        expect(memory.variables).toBeLessThanOrEqual(truth * 1.1);
      },
      240_000,
    );
  },
);
