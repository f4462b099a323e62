/** Carries MAVLink both ways between the ground and a flight controller on the board's second UART. */

import { openSecondUart } from "../board.js";
import { startBridge } from "./mavlink/bridge.js";
import { controllerOn } from "./mavlink/controller.js";

startBridge(controllerOn(openSecondUart(57600)));
