/** A load for `kiteline bench-board`: the MAVLink bridge. A command has arrived when the controller is written to. */

import type { EspruinoSerial } from "../../../../firmware/espruino.js";
import { startBridge } from "../../../../firmware/examples/mavlink/bridge.js";
import { controllerOn } from "../../../../firmware/examples/mavlink/controller.js";
import { expose, mark } from "./probe.js";

declare const Serial2: EspruinoSerial;

/** The bridge writes these of its own accord. */
const RADIO_STATUS_BYTES = 17;

expose(() => {
  Serial2.setup(57600);
  const controller = controllerOn(Serial2);
  startBridge({
    read: controller.read,
    cutShort: controller.cutShort,
    write(bytes) {
      if (bytes.length !== RADIO_STATUS_BYTES) mark();
      controller.write(bytes);
    },
  });
});
