import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startInterpreter } from "../../../hil/board/interpreter.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { exportRecording } from "../../../host/export/export.js";
import { openRecording } from "../../../host/record/reader.js";
import { Station } from "../../../host/station/station.js";
import { tempDir, until } from "../../support/cli.js";
import { describeOnEspruino } from "../../support/interpreters.js";
import { examplePath } from "../../support/typed-flight.js";

const { image } = await bundleFirmware({ entry: examplePath("sensors.ts") });

async function csvOf(record, message) {
  const output = `${record}.${message}.csv`;
  const recording = await openRecording(record);
  await exportRecording(recording, { format: "csv", output, messages: [message] }).finally(() =>
    recording.close(),
  );
  return readFileSync(output, "utf8").trim().split(/\r?\n/);
}

describeOnEspruino("the sensors example", () => {
  test("flies, and its values export exactly", async () => {
    const record = join(tempDir(), "flight.mcap");
    const printed = [];
    const entries = [];
    let radio = null;
    const board = await startInterpreter({
      code: image,
      onRadio: (bytes) => radio?.onData(bytes),
      onConsole: (line) => printed.push(line),
    });
    const start = (listener) => (radio = listener);
    const port = { name: "wire", start, write: (bytes) => board.write(bytes), close: () => board.stop() };
    const station = await Station.open({ port, baud: 57_600, record });
    const count = (name) => entries.filter((entry) => entry.name === name).length;
    try {
      station.on("entry", (entry) => entries.push(entry)).start();
      await until(() => station.parameters && count("gps") > 10 && count("imu") > 20);
      expect(station.parameters).toEqual({ imuHertz: 10 });
      expect(await station.setParameter("imuHertz", 25).outcome).toMatchObject({ outcome: "done" });
      const { reply } = await station.sendCommand("zeroGyro", {}, { expiryMs: 30_000 }).outcome;
      expect(reply).toEqual({ bias: [expect.toBeOneOf([0.012, 0.013, 0.014, 0.015, 0.016]), -0.034, 0.5] });
    } finally {
      await station.close();
    }

    const [gps, imu] = [await csvOf(record, "gps"), await csvOf(record, "imu")];
    expect(gps[0]).toMatch(/,aircraft_s$/);
    const last = (cells) => (line) =>
      line
        .split(",")
        .slice(-cells - 1, -1)
        .join();
    const fixes = [4, 5, 6, 7, 8, 9].map((n) => `50.4983${n},-9.9531${n},${n}`);
    expect(gps.slice(1, 10).map(last(3))).toEqual([",,1", ",,2", ",,3", ...fixes]);
    expect(imu[0]).toMatch(/gyro\[0\].*gyro\[1\].*gyro\[2\].*thermistor.*kΩ/);
    expect(imu.slice(1, 21).map(last(4))).toEqual(
      Array.from({ length: 20 }, (_, n) => `0.01${2 + ((n + 1) % 5)},-0.034,0.5,10.25`),
    );
    expect(entries.filter(({ kind }) => kind === "log")).toMatchObject([
      { level: "info", text: "The gyro has settled, and is read at 10 Hz" },
    ]);
    expect([printed, entries.filter(({ kind }) => kind === "raw")]).toEqual([[], []]);
  });
});
