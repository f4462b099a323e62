/** What the demo's aircraft runs: an example or the user's app, with its link traced. */
import { boardNamed } from "../../host/build/boards.js";
import { bundleFirmware, type FirmwareBundle } from "../../host/build/bundle.js";
import { buildProject, type ProjectBuild } from "../../host/build/project/build-project.js";
import type { Project } from "../../host/build/project/read-project.js";
import { firmwarePath } from "../../host/build/source-file.js";
import { wiredForPico } from "../board/pico/flashing.js";
import { type BoardTraits, buildSimulated, inPackage, type SimulationOptions } from "../rig/project-board.js";
import type { LinkSettings } from "../rig/station-end.js";

const TRACED = { [firmwarePath("link.ts")]: inPackage("hil/demo/firmware/traced-link.ts") };

export interface DemoApp {
  bundle: FirmwareBundle;
  /** For the emulated Pico, a whole build for the flasher. */
  build?: ProjectBuild;
  /** Of a project's board, where that is simulated. */
  traits?: BoardTraits;
}

export interface AppOptions {
  /** In place of the project's own. */
  link: LinkSettings;
  typeCheck: boolean;
  forPico: boolean;
}

/** It refuses what `kiteline build` would, for the project's own board. */
export async function buildTraced(project: Project, options: AppOptions): Promise<DemoApp> {
  const { key, ...link } = options.link;
  const config = { name: "demo", ...project, ...link };
  const simulation: SimulationOptions = {
    baud: link.baud,
    key: key ?? false,
    typeCheck: options.typeCheck,
    rewired: true,
    substitute: TRACED,
  };
  const { bundle, traits } = await buildSimulated(config, simulation);
  return options.forPico ? buildForPico(config) : { bundle, traits };
}

export async function buildExample(name: string, { link, forPico }: AppOptions): Promise<DemoApp> {
  const entry = firmwarePath(`examples/${name}.ts`);
  if (forPico) return buildForPico({ ...link, name: "demo", entry });
  const secondRadio = link.secondRadio && { ...link.secondRadio, uart: "Serial2" };
  const settings = { ...link, name: "demo", secondRadio };
  return { bundle: await bundleFirmware({ entry, settings, substitute: TRACED }) };
}

/** With the Pico's usual wiring, whatever the project's. */
async function buildForPico(config: Project): Promise<DemoApp> {
  // The build asks only whether there is a key.
  const keyFile = config.encrypt ? "the demo's key" : config.keyFile;
  const plain = { ...wiredForPico(config), keyFile, updates: false };
  const build = await buildProject(boardNamed("pico"), plain, false, { substitute: TRACED });
  return { bundle: build.bundle, build };
}
