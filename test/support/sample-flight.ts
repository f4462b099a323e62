import { existsSync, readFileSync } from "node:fs";
import { readTlog } from "../../host/mavlink/tlog.js";

/** A real quadcopter flight, from dronekit-python's flight_replay example. It is not part of this repository. */
const FLIGHT = new URL("../../../shared/flights/dronekit-flight.tlog", import.meta.url);

/** The flight's records. Where the file is absent, skips the test and says why. */
export function sampleFlight(context) {
  context.skip(!existsSync(FLIGHT), "the sample flight, dronekit-flight.tlog, is not beside this checkout");
  return readTlog(readFileSync(FLIGHT));
}
