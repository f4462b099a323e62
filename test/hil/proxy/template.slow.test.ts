import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { findInterpreter, startInterpreter } from "../../../hil/board/interpreter.js";
import { hasSocat } from "../../../hil/board/pty.js";
import { DEAF_PROFILES } from "../../../hil/ether/index.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { initProject } from "../../../host/build/project/init.js";
import { Station } from "../../../host/station/station.js";
import { startCli, tempDir, until } from "../../support/cli.js";

const CAN_RUN = hasSocat() && findInterpreter();
const SKIPPED = CAN_RUN ? "" : " (skipped: it needs socat and espruino-linux)";
const PATIENCE_MS = 120_000;

describe.skipIf(!CAN_RUN)(`the app that init writes, on Espruino behind the proxy${SKIPPED}`, () => {
  it.each(["hc12-9600", "e32-2.4k"])(
    "loses no sample over the %s, and has every command done",
    { timeout: 300_000 },
    async (name) => {
      const { baud } = DEAF_PROFILES[name];
      const folder = tempDir();
      const [ground, air] = ["ground", "air"].map((end) => join(folder, end));
      initProject(folder, {});
      // The template as it is, but that it also prints each reading, for the count to hold the ground's against.
      const source = `const sin = Math.sin;
        Math.sin = function (x) { const y = sin(x); print("read " + (1.65 + y)); return y; };`;
      const { image } = await bundleFirmware({ entry: join(folder, "app.ts"), settings: { baud } });
      await startCli(["hil", "proxy", `pty:${ground}`, `pty:${air}`, "--radio", name]).waitFor(/<->/);

      const printed = [];
      const board = await startInterpreter({
        code: image,
        files: { ".boot1": source },
        baud,
        ttyPath: air,
        onConsole: (line) => printed.push(line),
      });
      onTestFinished(() => board.stop());
      const station = await Station.open({ port: ground, baud, record: join(folder, "flight.mcap") });
      onTestFinished(() => station.close());
      const entries = [];
      station.on("entry", (entry) => entries.push(entry));
      station.start();

      await until(() => station.catalog, PATIENCE_MS);
      const outcomes = [];
      for (const hertz of [2, 4, 5]) outcomes.push(await station.sendCommand("setRate", { hertz }).outcome);
      expect(outcomes).toMatchObject(Array(3).fill({ outcome: "done" }));
      // The verdict rests on when probes crossed a turn, so a busy computer reaches it later.
      await until(() => station.status().link.radio?.takesTurns === false, PATIENCE_MS);

      const read = printed.map((line) => Number(line.replace("read ", "")));
      const samples = () => entries.filter(({ kind }) => kind === "telemetry");
      await until(() => samples().length >= read.length, PATIENCE_MS);
      expect(read.length).toBeGreaterThan(5);
      expect(
        samples()
          .slice(0, read.length)
          .map(({ values }) => values.volts),
      ).toEqual(read.map((volts) => expect.closeTo(volts, 2.9)));
      expect(entries.filter(({ kind }) => kind === "loss" || kind === "raw")).toEqual([]);
    },
  );
});
