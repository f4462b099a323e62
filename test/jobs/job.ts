/** What a job in the table of jobs by radios is, and what it is given. */

import { profile, type Radio } from "../../hil/ether/index.js";
import type { Rig } from "../../hil/rig/rig.js";
import { bundleFirmware } from "../../host/build/bundle.js";
import { KEY } from "../support/link.js";
import { examplePath, TypedFlight } from "../support/typed-flight.js";

export const ENCRYPTED = { key: KEY, encrypt: true };
const SEED = Number(process.env.KITELINE_SEED ?? 1);

/** Makes a job's outage one of both radios. */
export function asOneLink<Flight extends Rig>(flight: Flight): Flight {
  flight.configure = (direction, changes) => {
    for (const ether of flight.ethers) ether.configure(direction, changes, flight.nowMs);
  };
  return flight;
}

export class Cell {
  readonly radio: Radio;
  readonly seed = SEED;
  encrypts = process.env.KITELINE_ENCRYPT === "1";

  /** With one, the first radio dies in the middle of each job. */
  secondRadio: Radio | undefined;

  /** `becomes` is the profile whose air rate the radio takes on in the middle of each job. */
  constructor(
    readonly name: string,
    first = name,
    private readonly becomes?: string,
  ) {
    this.radio = profile(first);
  }

  /** For the build. */
  get wiring() {
    const { radio, secondRadio } = this;
    return { baud: radio.baud, secondRadio: secondRadio && { uart: "Serial2", baud: secondRadio.baud } };
  }

  /** Boots an app, given as its source or as the name of an example. */
  async boot(app: string, settings = {}, ground = {}): Promise<TypedFlight> {
    if (this.encrypts) [settings, ground] = [settings, ground].map((own) => ({ ...own, ...ENCRYPTED }));
    const { radio, secondRadio, seed } = this;
    const code = await codeOf(app, { ...this.wiring, ...settings });
    return asOneLink(new TypedFlight(code, { radio, secondRadio, seed, ground }));
  }

  /** Also waits until the station has the definitions, and the link has had a few turns to settle. */
  async fly(app: string, settings = {}): Promise<TypedFlight> {
    const flight = await this.boot(app, settings);
    flight.until(() => flight.ground.messenger.catalog, 90_000);
    flight.run(this.pick({ fast: 2000, hc12: 5000, lora: 10_000 }));
    return flight;
  }

  /** Each job calls this while it is under way. */
  change(flight: { ether; nowMs: number }): void {
    if (this.secondRadio) flight.ether.configure("both", { packetDrop: 1 }, flight.nowMs);
    if (!this.becomes) return;
    flight.ether.configure("both", { modulation: profile(this.becomes).deaf.modulation }, flight.nowMs);
  }

  /** The figure for this radio. */
  pick<T>(figures: { fast: T; hc12: T; lora: T; changing?: T }): T {
    if (this.becomes) return figures.changing ?? figures.lora;
    return this.name.startsWith("e32") ? figures.lora : this.radio.deaf ? figures.hc12 : figures.fast;
  }
}

export const CELLS = [
  new Cell("sik"),
  new Cell("erase-20"),
  new Cell("hc12-9600"),
  new Cell("e32-2.4k"),
  new Cell("falling", "e32-9.6k", "e32-2.4k"),
  Object.assign(new Cell("sik"), { encrypts: true }),
  Object.assign(new Cell("sik"), { secondRadio: { ...profile("clean"), delayMs: 60 } }),
];

export interface Job {
  /** Asserts that the job is done. */
  works(cell: Cell): Promise<void>;
  /** It is a broadcast, or has the second UART for itself. */
  oneRadio?: boolean;
  /** The radios that cannot do it. There, `says` asserts that the user is told so. */
  cannot?: { on: string[]; says(cell: Cell): Promise<void> };
}

const bundles = new Map<string, Promise<{ code: string }>>();

export async function codeOf(app: string, settings: object): Promise<string> {
  const key = JSON.stringify([app, settings]);
  const input = app.endsWith(".ts")
    ? { entry: examplePath(app) }
    : { entry: examplePath("test-app.ts"), source: app };
  if (!bundles.has(key)) bundles.set(key, bundleFirmware({ ...input, settings }));
  return (await bundles.get(key)).code;
}
