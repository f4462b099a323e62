/** The kernels inside real Espruino, on the emulated Cortex-M4. */

import { describe, expect, it, onTestFinished } from "vitest";
import { LINE_CODE } from "../../../firmware/kernels/built/line.js";
import { TRAMPOLINE_CODE } from "../../../firmware/kernels/built/trampoline.js";
import { bundleLoad, TEMPLATE } from "../../../hil/benchmarks/board/bundles.js";
import { CheckingGround } from "../../../hil/benchmarks/board/ground.js";
import { LOADS } from "../../../hil/benchmarks/board/loads.js";
import { EmulatorRig } from "../../../hil/benchmarks/board/rig.js";
import { Emulator } from "../../../hil/board/qemu/emulator.js";
import { PROFILES } from "../../../hil/ether/index.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { KEY } from "../../support/link.js";

async function boot(code) {
  const emulator = await Emulator.start(code);
  onTestFinished(() => emulator.stop());
  // With this freed later, there is room for everything to move down. And only the kernel can sign.
  await emulator.evaluate(
    'global.ballast=new Uint8Array(9000),Modules.addCached("crypto",function(){exports.SHA256=0}),0',
  );
  await emulator.load();
  return emulator;
}

async function fly(emulator, load, key, encrypt) {
  const rig = new EmulatorRig(emulator, load, "burst", new CheckingGround(load, key, encrypt));
  await rig.start();
  await rig.run(2000);
  return rig;
}

/** The ground checks every message that arrives, and throws at a wrong one. */
async function expectFlying(rig) {
  const { payloadBytes, commands } = await rig.run(700);
  expect(payloadBytes).toBeGreaterThan(0);
  expect(commands.length).toBeGreaterThan(10);
}

const LINK = `import { board, openLink } from "kiteline/firmware";
  (globalThis as any).openSender = () => openLink(board.serial, { baud: board.baud }).sendGdp;`;
const IS_NATIVE = '(global.send=openSender(),""+send).includes("native code")';

describe.skipIf(!process.env.ESPRUINO_IMAGE)("kernels on the image (skipped without ESPRUINO_IMAGE)", () => {
  it.each([
    ["raw messages through noise, with a key", { ...LOADS.flight, radio: PROFILES["ber-1e-4"] }, KEY],
    ["packed samples", LOADS.typed, undefined],
    ["encrypted samples", LOADS.typed, KEY, true],
  ])("carry %s, through garbage collections and E.defrag", async (_, load, key, encrypt = false) => {
    const emulator = await boot(await bundleLoad(load, { key, encrypt }));
    const rig = await fly(emulator, load, key, encrypt);
    const canary = "E.getAddressOf(canary,true)";
    const before = await emulator.evaluate(`global.canary=new Uint8Array(99),${canary}`);
    await emulator.evaluate("delete global.ballast,process.memory().free");
    await expectFlying(rig);
    for (let turn = 0; turn < 2; turn++) {
      await emulator.evaluate("E.defrag(),0");
      await expectFlying(rig);
    }
    expect(await emulator.evaluate(canary), "what is not locked has moved").not.toBe(before);
  });

  it("follow their code when its string is pointed elsewhere, as a compaction does", async () => {
    const emulator = await boot((await bundleFirmware({ entry: TEMPLATE, source: LINK })).image);
    expect(await emulator.evaluate(IS_NATIVE)).toBe(true);
    const variable = `peek32(peek32(E.getAddressOf(send))-1+${TRAMPOLINE_CODE.length + 4})`;
    const from = await emulator.evaluate(`peek32(${variable})`);
    expect(from >> 24, "it runs from flash").toBe(0x08);
    const to = await emulator.evaluate("(process.memory().stackEndAddress+7)&~3");
    await emulator.evaluate(
      `poke8(${to},E.memoryArea(${from},${LINE_CODE.length})),poke32(${variable},${to}),0`,
    );
    expect(await emulator.evaluate('send("a")')).toBe(true);
    // movs r0, #0; bx lr
    expect(await emulator.evaluate(`poke32(${to + 4},0x47702000),typeof send("a")`)).toBe("undefined");
  });

  it("give way to their twins when the known answer is wrong, and are copied when not aligned", async () => {
    const { image } = await bundleFirmware({ entry: TEMPLATE, source: LINK });
    const at = image.indexOf(LINE_CODE) + 4;
    const broken = await boot(`${image.slice(0, at)}\x00\x20\x70\x47${image.slice(at + 4)}`);
    expect(await broken.evaluate(`[${IS_NATIVE},send("a")]`)).toEqual([false, true]);
    const shifted = await boot(` ${image}`);
    expect(await shifted.evaluate(`[${IS_NATIVE},send("a")]`)).toEqual([true, true]);
    await expect(shifted.evaluate("send()")).rejects.toThrow(/1 to 1024 bytes/);
  });
});
