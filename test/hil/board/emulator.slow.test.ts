import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Emulator, findImage } from "../../../hil/board/qemu/emulator.js";
import { IdleLoop, INSTRUCTIONS_PER_MS } from "../../../hil/board/qemu/idle-loop.js";
import { byteTimeMs } from "../../../hil/board/uart.js";

const BAUD = 57_600;

async function boot(start, chunking = "burst") {
  const emulator = await Emulator.start(`global.start = function () { ${start} };`);
  onTestFinished(() => emulator.stop());
  await emulator.load();
  const loop = new IdleLoop(emulator, BAUD, chunking);
  await loop.start();
  return loop;
}

/** Feeds `byteCount` bytes at the line's rate from 10 ms on, and returns the handlers that ran. */
async function run(loop, untilMs, byteCount = 0) {
  const handlers = [];
  for (let nowMs = 0, fed = 0; nowMs < untilMs; ) {
    const byteAtMs = () => (fed < byteCount ? 10 + fed * byteTimeMs(BAUD) : untilMs);
    if (fed < byteCount && byteAtMs() <= nowMs) loop.receive(0, fed++, nowMs);
    const handled = await loop.step(nowMs);
    if (handled) handlers.push(handled);
    nowMs = Math.max(nowMs, Math.min(loop.nextMs(), byteAtMs()));
  }
  return handlers;
}

describe.skipIf(!process.env.ESPRUINO_IMAGE)("the emulated board (skipped without ESPRUINO_IMAGE)", () => {
  it("counts a routine of known length, and keeps an interval's period", async () => {
    const loop = await boot(`var spin = E.nativeCall(0x08070005, "void(int)"), turns = 1;
      setInterval(function () { spin(turns); turns += 100000; }, 20);`);
    const [, second, third, fourth] = await run(loop, 90);
    expect(Math.abs(third.instructions - second.instructions - 200_000)).toBeLessThan(1000);
    expect(fourth.startMs - second.startMs).toBeCloseTo(40, 1);
  });

  it("charges the wait of a write that overfills the output queue", async () => {
    const [handled] = await run(
      await boot(`setTimeout(function () { Serial1.write("x".repeat(228)); }, 5);`),
      10,
    );
    expect(handled.blockedMs).toBeCloseTo(100 * byteTimeMs(BAUD));
    expect(handled.instructions).toBeGreaterThan(handled.blockedMs * INSTRUCTIONS_PER_MS);
  });

  it("hands over a burst whole, or as soon as the board is idle", async () => {
    const echo = `Serial1.on("data", function (data) { Serial1.write(data); });`;
    const sizes = async (chunking) =>
      (await run(await boot(echo, chunking), 60, 100)).flatMap(({ writes }) =>
        writes.map(({ data }) => data.length),
      );
    expect(await sizes("burst")).toEqual([63, 37]);
    const eager = await sizes("eager");
    expect(eager[0]).toBe(1);
    expect(eager.length).toBeGreaterThan(10);
    expect(eager.reduce((sum, size) => sum + size)).toBe(100);
  });

  it("fails on the firmware's uncaught error", async () => {
    const loop = await boot(`setTimeout(function () { throw new Error("boom"); }, 5);`);
    await expect(run(loop, 10)).rejects.toThrow(/Uncaught Error: boom/);
  });
});

it("names ESPRUINO_IMAGE when there is no image", () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("ESPRUINO_IMAGE", "");
  expect(findImage).toThrow(/ESPRUINO_IMAGE is not set/);
  vi.stubEnv("ESPRUINO_IMAGE", "/no/such/image.bin");
  expect(findImage).toThrow(/\/no\/such\/image.bin, which does not exist/);
});
