/** What a newcomer can do to the demo, from the console's buttons or the terminal. Each change is logged. */

import type { DemoControls } from "../../host/console/demo-controls.js";
import type { Station } from "../../host/station/station.js";
import type { LocalCommand } from "../../host/terminal/local-command.js";
import type { DemoAircraft } from "./aircraft.js";
import { Pilot } from "./pilot.js";
import { MODE_NAMES, RADIO_MODES } from "./radios.js";

export class DemoSwitches implements DemoControls {
  /** Only the example aircraft has one. */
  readonly pilot: Pilot | undefined;
  readonly radioModes = RADIO_MODES.map(({ name, label, description }) => ({ name, label, description }));
  /** By path. */
  readonly modes = [""];

  constructor(
    private readonly station: Station,
    private readonly aircraft: DemoAircraft,
    hasPilot: boolean,
  ) {
    this.pilot = hasPilot ? new Pilot(station) : undefined;
  }

  radioMode(): string {
    return this.modes[0];
  }

  secondRadioMode(): string | undefined {
    return this.modes[1];
  }

  setRadioMode(name: string, path = 0): void {
    const mode = RADIO_MODES[MODE_NAMES.indexOf(name)];
    if (!mode) throw new Error(`there is no radio "${name}"; choose from ${MODE_NAMES.join(", ")}`);
    this.aircraft.rig.restore(path, mode.up, mode.down);
    this.modes[path] = name;
    this.station.note("info", "demo", `${path ? "Second radio" : "Radio"}: ${name}. ${mode.description}`);
  }

  async rebootAircraft(): Promise<void> {
    this.station.note("info", "demo", "Rebooting the aircraft");
    await this.aircraft.restart();
  }

  setPiloted(piloted: boolean): void {
    if (piloted) this.pilot?.yieldControl();
    else this.pilot?.start();
  }

  commands(): LocalCommand[] {
    const commands = [
      command("radio", MODE_NAMES, "degrade, cut or mend the radio", (name) => this.setRadioMode(name)),
      this.aircraft.ports.secondPort &&
        command("second", MODE_NAMES, "the same for the second radio", (name) => this.setRadioMode(name, 1)),
      command("reboot", [], "cut the aircraft's power for a moment", () => this.rebootAircraft()),
      this.pilot &&
        command("pilot", ["on", "off"], "start or stop the automatic sticks", (word) =>
          this.setPiloted(word === "off"),
        ),
    ];
    return commands.filter((each) => each !== undefined);
  }
}

function command(
  name: string,
  choices: string[],
  summary: string,
  act: (word: string) => void,
): LocalCommand {
  return {
    name,
    usage: choices.length > 2 ? "NAME" : choices.join("|"),
    summary,
    choices: () => choices,
    run([word]) {
      if (choices.length > 0 && !choices.includes(word))
        throw new Error(`use: /${name} ${choices.join("|")}`);
      act(word);
      return [];
    },
  };
}
