/** What the demo's aircraft runs: an example or the user's app, with its link traced and its hardware absent. */
import { join } from "node:path";
import { boardNamed } from "../../host/build/boards.js";
import { type BundleOptions, bundleFirmware, type FirmwareBundle } from "../../host/build/bundle.js";
import { buildProject, type ProjectBuild } from "../../host/build/project/build-project.js";
import type { ProjectConfig } from "../../host/build/project/config.js";
import { packageRoot } from "../../host/package-root.js";

const NOTHING = "function(){}";
const ZERO = "function(){return 0}";
const PIN = `{set:${NOTHING},reset:${NOTHING},write:${NOTHING},toggle:${NOTHING},mode:${NOTHING},read:${ZERO}}`;
const BUS = `{setup:${NOTHING},writeTo:${NOTHING},readFrom:function(a,n){return new Uint8Array(n)},write:${NOTHING},send:function(d){return typeof d=="number"?0:new Uint8Array(d.length)}}`;
const UART = `{setup:${NOTHING},on:${NOTHING},write:${NOTHING},print:${NOTHING},println:${NOTHING},available:${ZERO},read:function(){return ""}}`;
/** Each kind of global, and what stands for it: outputs go nowhere, and inputs read as 0. */
const ABSENT_HARDWARE: [RegExp, string][] = [
  [/^([A-DH]\d\d?|LED\d?|BTN\d?)$/, PIN],
  [/^(I2C|SPI)\d$/, BUS],
  [/^Serial[3-6]$/, UART],
  [/^(digitalWrite|digitalPulse|analogWrite|pinMode|clearWatch)$/, NOTHING],
  [/^(digitalRead|analogRead|setWatch)$/, ZERO],
];

function inPackage(path: string): string {
  return join(packageRoot(), path);
}

/** For the emulated Pico, a whole build for the flasher. */
export interface DemoApp {
  bundle: FirmwareBundle;
  build?: ProjectBuild;
}

function traced(): Record<string, string> {
  return { [inPackage("firmware/link.ts")]: inPackage("hil/demo/firmware/traced-link.ts") };
}

export function bundleTraced(options: BundleOptions): Promise<FirmwareBundle> {
  const settings = { ...options.settings, name: options.settings?.name ?? "demo" };
  return bundleFirmware({ ...options, settings, substitute: traced() });
}

/** With the Pico's usual wiring, whatever the project's. */
export async function buildTracedForPico(config: ProjectConfig): Promise<DemoApp> {
  const { entry, baud, keyFile, name = "demo", kernels, dutyCycle } = config;
  const plain = { entry, baud, keyFile, name, kernels, dutyCycle };
  const build = await buildProject(boardNamed("pico"), plain, false, { substitute: traced() });
  return { bundle: build.bundle, build };
}

export async function buildExample(
  name: "aircraft" | "mavlink-bridge",
  baud: number,
  forPico: boolean,
): Promise<DemoApp> {
  const entry = inPackage(`firmware/examples/${name}.ts`);
  return forPico
    ? buildTracedForPico({ entry, baud })
    : { bundle: await bundleTraced({ entry, settings: { baud } }) };
}

/**
 * The bundle as the simulated board stores it: its `image` is plain code, which the stand-in runs too, behind
 * stand-ins for the hardware that it names. On Linux the real functions would reach this computer's own pins.
 */
export function withoutHardware(bundle: FirmwareBundle): FirmwareBundle {
  const standIns = [...new Set(bundle.tokens.map(({ text }) => text))].flatMap((name) =>
    ABSENT_HARDWARE.filter(([names]) => names.test(name)).map(([, value]) => `globalThis.${name}=${value};`),
  );
  // Espruino does not count a first line that has the letters of "Modules.addCached" in it, however far apart.
  const prelude = `\n${standIns.join("")}`;
  const tokens = bundle.tokens.map((token) => ({ ...token, imageOffset: prelude.length + token.codeOffset }));
  return { ...bundle, image: prelude + bundle.code, tokens };
}
