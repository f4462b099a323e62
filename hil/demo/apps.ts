/** What the demo's aircraft runs: an example or the user's app, with its link traced. */
import { join } from "node:path";
import { boardNamed } from "../../host/build/boards.js";
import { bundleFirmware, type FirmwareBundle } from "../../host/build/bundle.js";
import { buildProject, type ProjectBuild } from "../../host/build/project/build-project.js";
import type { ProjectConfig } from "../../host/build/project/config.js";
import type { Project } from "../../host/build/project/read-project.js";
import { packageRoot } from "../../host/package-root.js";
import { wiredForPico } from "../board/pico/flashing.js";
import { type BoardTraits, buildSimulated, type SimulationOptions } from "../rig/project-board.js";

function inPackage(path: string): string {
  return join(packageRoot(), path);
}

/** For the emulated Pico, a whole build for the flasher. */
export interface DemoApp {
  bundle: FirmwareBundle;
  build?: ProjectBuild;
  /** Of a project's board, where that is simulated. */
  traits?: BoardTraits;
}

function traced(): Record<string, string> {
  return { [inPackage("firmware/link.ts")]: inPackage("hil/demo/firmware/traced-link.ts") };
}

export async function buildTraced(project: Project, options: SimulationOptions): Promise<DemoApp> {
  const { bundle, traits } = await buildSimulated(
    { name: "demo", ...project },
    { ...options, rewired: true, substitute: traced() },
  );
  return { bundle, traits };
}

/** With the Pico's usual wiring, whatever the project's. */
export async function buildTracedForPico(config: ProjectConfig): Promise<DemoApp> {
  const { entry, baud, encrypt, name = "demo", kernels, dutyCycle, broadcast, airBytesPerSecond } = config;
  // The build asks only whether there is a key.
  const keyFile = encrypt ? "the demo's key" : config.keyFile;
  const plain = { entry, baud, keyFile, encrypt, name, kernels, dutyCycle, broadcast, airBytesPerSecond };
  const { secondRadio } = wiredForPico(config);
  const build = await buildProject(boardNamed("pico"), { ...plain, secondRadio }, false, {
    substitute: traced(),
  });
  return { bundle: build.bundle, build };
}

/** With a key, it encrypts. */
export async function buildExample(
  name: "aircraft" | "mavlink-bridge",
  { baud, secondRadio }: Pick<ProjectConfig, "baud" | "secondRadio">,
  forPico: boolean,
  key?: Uint8Array,
): Promise<DemoApp> {
  const encrypt = key !== undefined;
  const entry = inPackage(`firmware/examples/${name}.ts`);
  if (forPico) return buildTracedForPico({ entry, baud, encrypt, secondRadio });
  const settings = {
    baud,
    key,
    encrypt,
    name: "demo",
    secondRadio: secondRadio && { ...secondRadio, uart: "Serial2" },
  };
  return { bundle: await bundleFirmware({ entry, settings, substitute: traced() }) };
}
