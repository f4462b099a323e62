/** The aircraft's second UART. It is in the bundle only if the project or the app names one. */

import { createAircraft } from "../shared/aircraft.js";
import { createAvoider } from "../shared/link/avoid.js";
import { createBudget, type DutyCycle } from "../shared/link/duty-cycle.js";
import { createTwoPathAircraft } from "../shared/two-path-aircraft.js";
import { pinConsole } from "./console.js";
import type { EspruinoSerial } from "./espruino.js";
import { createPlatform } from "./platform.js";

declare const KITELINE_BROADCAST: boolean;
// The project's `secondRadio`. Its baud rate is 0 if it has none.
declare const KITELINE_SPARE_BAUD: number;
declare const KITELINE_SPARE_UART: EspruinoSerial;
declare const KITELINE_SPARE_TX: unknown;
declare const KITELINE_SPARE_RX: unknown;
declare const KITELINE_SPARE_PATH: string;
declare const KITELINE_SPARE_DUTY_CYCLE: DutyCycle | false;

/** Each defaults to the project's. */
export interface SecondRadio {
  serial?: EspruinoSerial;
  baud?: number;
  pins?: object;
  /** Default: the first radio's. */
  avoidBytes?: readonly number[];
}

/** Returns what makes the core in place of `createAircraft`. Its owner drives the first radio, as if it were the only one. */
export function withSecondRadio(
  given: SecondRadio | undefined,
  first: EspruinoSerial,
  leadMsAt: (baud: number) => number,
): typeof createAircraft {
  if (KITELINE_BROADCAST) throw new Error("a broadcast takes one radio");
  if (!given && !KITELINE_SPARE_BAUD) return createAircraft;
  const radio = given || {};
  const serial = radio.serial || KITELINE_SPARE_UART;
  const baud = radio.baud || KITELINE_SPARE_BAUD;
  if (!serial || serial === first || !(baud > 0))
    throw new Error("secondRadio needs a UART of its own, and a baud rate");
  pinConsole(serial);
  serial.setup(
    baud,
    radio.pins ||
      (KITELINE_SPARE_PATH
        ? { path: KITELINE_SPARE_PATH }
        : KITELINE_SPARE_TX
          ? { tx: KITELINE_SPARE_TX, rx: KITELINE_SPARE_RX }
          : {}),
  );
  return (platform, driver, options) => {
    const run = (): unknown => (timer = setTimeout(run, pump()));
    let timer = setTimeout(run, 0);
    const core = createTwoPathAircraft([
      { platform_: platform, driver_: driver, options_: options },
      {
        // A platform's kernel keeps one line's bytes.
        platform_: createPlatform(),
        driver_: {
          now_: driver.now_,
          write_: serial.write.bind(serial),
          wake_(): void {
            clearTimeout(timer);
            timer = setTimeout(run, 0);
          },
        },
        options_: Object.assign({}, options, {
          baud_: baud,
          leadMs_: leadMsAt(baud),
          avoid_: radio.avoidBytes ? createAvoider(radio.avoidBytes) : options.avoid_,
          budget_: KITELINE_SPARE_DUTY_CYCLE ? createBudget(KITELINE_SPARE_DUTY_CYCLE) : undefined,
        }),
      },
    ]);
    const pump = core.links_[1].line_.pump_;
    serial.on("data", core.links_[1].receive_);
    core.link_.receive_ = core.links_[0].receive_;
    core.link_.line_.pump_ = core.links_[0].line_.pump_;
    return core;
  };
}
