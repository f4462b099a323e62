import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, onTestFinished, vi } from "vitest";
import { buildSimulated } from "../../../hil/rig/project-board.js";
import { simulate } from "../../../hil/testing/index.js";
import { readProject } from "../../../host/build/project/read-project.js";
import { createKeyFile } from "../../../host/key-file.js";
import { Recorder } from "../../../host/record/recorder.js";
import { messages, writeProject } from "../../host/station/typed-app.js";
import { tempDir } from "../../support/cli.js";

async function fly(options) {
  const flight = await simulate(options);
  onTestFinished(flight.close);
  return flight;
}

const QUIET = 'startApp({ beat: { kind: "live", fields: {} } }, {});';

it("a seed repeats a flight to the byte, whatever the computer's own time does", async () => {
  const [project, record] = [writeProject(), join(tempDir(), "flight.mcap")];
  const recorded = async (seed, pause = async () => {}) => {
    const flight = await fly({
      project,
      messages,
      seed,
      record,
      radio: { profile: "e32-2.4k", dropPackets: "10%" },
    });
    flight.every(200, () => flight.station.send.sticks({ roll: 0.2 }));
    const [sent, beforeMs] = [flight.station.send.doublet({ amplitude: 1 }), flight.nowMs];
    await pause();
    expect(flight.nowMs).toBe(beforeMs);
    await sent;
    flight.board.reboot();
    await flight.run(15_000);
    await flight.close();
    return readFileSync(record).toString("base64");
  };
  const first = await recorded(1);
  onTestFinished(() => void vi.useRealTimers());
  const again = await recorded(1, async () => {
    await sleep(30);
    vi.useFakeTimers();
  });
  vi.useRealTimers();
  expect([again === first, (await recorded(2)) === first]).toEqual([true, false]);
});

it("wires the app to the test's pins, buses and UARTs, in every boot", async () => {
  const project = writeProject(
    `${QUIET}
    print("boot", analogRead(A5), digitalRead([A6, A7]), thermometer());
    pinMode(B1, "input_pullup");
    setWatch((event) => print("fell", Math.round(1000 * (event.time - event.lastTime))), B1, { edge: "falling", repeat: true, debounce: 5 });
    I2C1.writeTo(0x68, [0x3b, 7]);
    print("i2c", I2C1.readFrom(0x68, 3).join(), new I2C().readReg(0x68, 9, 1)[0]);
    print("spi", SPI1.send([1, 2], B12).join(), SPI1.send(5), SPI2.send(5));
    Serial1.setup(9600);
    let line = "";
    Serial1.on("data", (data) => {
      line += data;
      if (!line.endsWith("\\n")) return;
      Serial1.print("got " + line);
      analogWrite(B4, 0.09, { freq: 50 });
      digitalPulse(B5, 1, 1.2);
      LED1.set();
    });`,
    { board: "pico", uart: "Serial2", tx: "A2", rx: "A3" },
  );
  const written = [];
  const { board, run } = await fly({
    project,
    pins: { A5: () => 0.25, A6: true },
    i2c: { 104: { write: (bytes) => written.push([...bytes]), read: (_count, register) => [register, 1] } },
    spi: { B12: (bytes) => bytes.map((byte) => 2 * byte), SPI2: () => [42] },
    globals: { thermometer: () => 21 },
  });
  const atBoot = ["boot 0.25 2 21", "i2c 59,1,255 9", "spi 2,4 255 42"];
  expect([board.printed, written]).toEqual([atBoot, [[0x3b, 7], [9]]]);

  const sentence = `$GPGGA,${"0".repeat(88)}\n`;
  board.uart("Serial1").write(sentence);
  await run(95);
  expect(board.uart("Serial1").written).toBe("");
  await run(10);
  expect(board.uart("Serial1").written).toBe(`got ${sentence}`);
  expect([board.pin("B4").pulseMs, board.pin("B5").pulseMs, board.pin("LED").output]).toEqual([1.8, 1.2, 1]);
  expect(() => board.uart("Serial2")).toThrow("Serial2 is the radio's");
  expect(() => board.pin("servo")).toThrow('no pin "servo"');

  for (const [level, forMs] of [
    [0, 1],
    [1, 20],
    [0, 20],
    [1, 30],
    [0, 20],
  ]) {
    board.pin("B1").input = level;
    await run(forMs);
  }
  board.reboot();
  await run(10);
  expect(board.printed).toEqual([...atBoot, "fell NaN", "fell 30", ...atBoot]);
  expect(board.pin("B4").pulseMs).toBeUndefined();
});

it("starts on a cut radio with the project's key, and sets and heals it in a scenario's words", async () => {
  const keyFile = join(tempDir(), "glider.key");
  createKeyFile(keyFile);
  const flight = await fly({
    project: writeProject(undefined, { keyFile, baud: 9600 }),
    radio: { outage: true },
  });
  const { station, radio } = flight;
  await expect(station.ready({ timeoutMs: 5000 })).rejects.toThrow(
    "did not give its definitions within 5000 ms",
  );
  radio.heal();
  await station.waitFor("gps");
  radio.set({ outage: true, direction: "up" });
  expect((await station.send.doublet({ amplitude: 1 })).outcome).not.toBe("done");
  radio.heal();
  await flight.run(10_000);
  expect((await station.send.doublet({ amplitude: 1 })).reply.count).toBe(1);
  expect(() => radio.set({ outtage: true })).toThrow('radio.outtage: unknown key; did you mean "outage"?');
  expect(() => radio.set({ delay: 20 })).toThrow("has no unit");

  flight.every(100, () => expect("the model").toBe("sound"));
  await expect(flight.run(1000)).rejects.toThrow("the model");
});

it("flies an encrypted broadcast with a station that only listens", async () => {
  const { station } = await fly({
    project: writeProject(undefined, { broadcast: true }),
    messages,
    encrypt: true,
  });
  expect((await station.waitFor("gps")).altitude).toBeGreaterThan(0);
  await expect(station.send.hang()).rejects.toThrow("only listens");
});

it("names the line at which the app throws", async () => {
  const reading = "I2C1.readFrom(0x68, 1);";
  await expect(simulate({ project: writeProject(`${reading}\n${QUIET}`) })).rejects.toThrow(
    /the app threw at .*app.ts:2: Error: no I2C device answers at 0x68/,
  );
  const flight = await fly({ project: writeProject(`${QUIET}\nsetInterval(() => { ${reading} }, 100);`) });
  await flight.run(1000);
  expect(flight.board.errors).toEqual([expect.stringMatching(/app.ts:3: Error: no I2C device/)]);
});

it("refuses a wrong project or radio, and replaces no file but its own recordings", async () => {
  await expect(simulate({ project: join(tempDir(), "none") })).rejects.toThrow("there is no project at");
  const project = writeProject(QUIET);
  await expect(simulate({ project, radio: "e32-2.4" })).rejects.toThrow('did you mean "e32-2.4k"?');
  const [real, notes] = [join(project, "real.mcap"), join(project, "notes.txt")];
  const recorder = await Recorder.open(real);
  recorder.append({ kind: "marker", timeMs: Date.now(), sampleMs: Date.now(), text: "" });
  await recorder.close();
  writeFileSync(notes, "notes");
  for (const record of [real, notes]) {
    const before = readFileSync(record);
    await expect(simulate({ project, record })).rejects.toThrow(record);
    expect(readFileSync(record)).toEqual(before);
  }
});

it("builds a project once for its flights, and again when a file changes, even one that leaves no code", async () => {
  const project = writeProject(`import { Said } from "./said"; ${QUIET} print(Said.Word);`);
  const say = (word) =>
    writeFileSync(join(project, "said.ts"), `export const enum Said { Word = "${word}" }`);
  const build = () => buildSimulated(readProject(project), { baud: 57_600 });
  say("first");
  expect(await build()).toBe(await build());
  say("other");
  expect((await fly({ project })).board.printed).toEqual(["other"]);
});
