/** Starts that fail on the real interpreter, whose restarts differ between its releases. */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { startInterpreter } from "../../../../hil/board/interpreter.js";
import { settledStatus, update } from "../../../../host/flash/radio/update.js";
import { UpdateClient } from "../../../../host/flash/radio/update-client.js";
import { headOf, Slot, Text } from "../../../../shared/updates/wire.js";
import { crcOf } from "../../../../shared/v8-platform.js";
import { unzipReleased } from "../../../release/fixtures.js";
import { tempDir, until } from "../../../support/cli.js";
import { describeOnEspruino } from "../../../support/interpreters.js";
import { Ground } from "../../../support/typed-flight.js";
import { buildWithUpdates, KEY } from "./rig.js";

const START = 'startApp({}, {}); print("started");';
const builds = new Map();

async function build(body, encrypt = false) {
  const entry = join(tempDir(), "app.ts");
  writeFileSync(entry, `import { board, startApp } from "kiteline/firmware";\n${body}`);
  if (!builds.has(body + encrypt))
    builds.set(
      body + encrypt,
      await buildWithUpdates(entry, "linux", {
        tx: undefined,
        rx: undefined,
        radioPath: "/dev/null",
        encrypt,
      }),
    );
  return builds.get(body + encrypt);
}

function slotOf({ slots: { program } }) {
  const record = headOf(1, 0, program, crcOf) + Text.Mark + Text.Mark;
  const file = Buffer.alloc(40_000, 0xff);
  file.write(program, Slot.ProgramAt, "latin1");
  file.write(record, file.length - Slot.RecordBytes, "latin1");
  return file.toString("latin1");
}

/** A board with a kept app. */
async function powerOn(kept, { loader = kept.files[0].parts[0].bytes, files = {} } = {}) {
  const now = () => performance.now();
  const ground = new Ground(now, undefined, {}, { key: KEY, encrypt: kept.settings.encrypt });
  const printed = [];
  const board = await startInterpreter({
    code: loader,
    files: {
      "kl.key": String.fromCharCode(...KEY),
      "kl.boot0": String(2 ** 47),
      "kl.app0": slotOf(kept),
      "kl.app1": "\xff".repeat(40_000),
      ...files,
    },
    onRadio: (bytes) => ground.endpoint.receive(bytes, now()),
    onConsole: (line) => printed.push(line),
  });
  const { endpoint } = ground;
  const client = new UpdateClient(
    {
      sendGdp: (bytes) => endpoint.sendGdp(bytes, now()),
      status: () => endpoint.status(now()),
      timing: () => endpoint.timing(now()),
      nowMs: now,
    },
    60_000,
  );
  let heard = 0;
  const driver = setInterval(() => {
    ground.messenger.tick(now());
    for (const { channel, payload } of ground.raw().slice(heard)) client.take(channel, payload);
    heard = ground.raw().length;
    const bytes = endpoint.poll(now());
    if (bytes) board.write(bytes);
  }, 10);
  onTestFinished(() => {
    clearInterval(driver);
    return board.stop();
  });
  async function run(steps) {
    for (let step = steps.next(); ; step = steps.next()) {
      if (step.done) return step.value;
      await sleep(20);
    }
  }
  return { board, ground, printed, client, run };
}

const count = (printed, text) => printed.filter((line) => line.endsWith(text)).length;

describeOnEspruino("a start that fails", () => {
  const released = JSON.parse(unzipReleased("second/aircraft-updates.json").toString()).files[0].parts[0]
    .bytes;

  it.each([
    ["before its link opens", `throw new Error("no sensor"); ${START}`, undefined],
    ["after its link opens", `${START} throw new Error("no sensor");`, undefined],
    ["under efe0cfe's loader", `${START} throw new Error("no sensor");`, released],
    ["as it would open its link in the clear", `board.auth = undefined; ${START}`, undefined, true],
  ])(
    "is rolled back when an update throws %s",
    async (_, body, loader, encrypt = false) => {
      const [old, bad] = [await build(START, encrypt), await build(body, encrypt)];
      const { client, run } = await powerOn(old, { loader });
      const job = {
        buildId: bad.bundle.buildId,
        program: bad.slots.program,
        programOf: () => old.slots.program,
        locate: () => undefined,
        trialSeconds: 60,
        onStep() {},
        onProgress() {},
      };
      const status = await run(settledStatus(client, job.onStep));
      await expect(run(update(client, job, status))).rejects.toThrow(
        `went back: it threw Error: ${encrypt ? "this build encrypts" : "no sensor"}`,
      );
      expect(client.running).toBe(old.bundle.buildId);
    },
    120_000,
  );

  it("ends in the safe mode if the app was kept, still encrypted, until the next power-on", async () => {
    const loose = await build(
      `print("tried"); if (require("Storage").read("loose")) throw new Error("no sensor"); ${START}`,
      true,
    );
    const { board, ground, printed, client, run } = await powerOn(loose, { files: { loose: "1" } });
    await until(() =>
      ground.logs().some(({ text }) => text === "Safe mode: at every start it threw Error: no sensor"),
    );
    expect((await run(settledStatus(client, () => {}))).running).toBe(loose.bundle.buildId);
    expect([count(printed, "tried"), count(printed, "started")]).toEqual([3, 0]);
    board.evaluate('require("Storage").erase("loose"); print("mended")');
    await until(() => count(printed, "mended"));
    await board.restart();
    await until(() => count(printed, "started"));
  });
});
