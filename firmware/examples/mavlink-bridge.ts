/** Carries MAVLink both ways between the ground and a flight controller on the board's second UART. */

import type { EspruinoSerial } from "../espruino.js";
import { startBridge } from "./mavlink/bridge.js";
import { controllerOn } from "./mavlink/controller.js";

declare const Serial2: EspruinoSerial;

Serial2.setup(57600);
startBridge(controllerOn(Serial2));
