/** A station's options, and the opening of its port and recording. */

import type { Endpoint } from "../../shared/endpoint.js";
import type { Definitions } from "../../shared/messages/definitions.js";
import type { EndpointOptions } from "../../shared/types.js";
import { DEFAULT_RECORDING_FOLDER } from "../record/default-folder.js";
import { type DefaultRecording, openDefaultRecording } from "../record/default-path.js";
import { Recorder } from "../record/recorder.js";
import type { RotationLimits } from "../record/rotation.js";
import type { Clock } from "../transport/clock.js";
import { closePorts, openPorts, type SecondPortOptions } from "../transport/ports.js";
import type { Transport } from "../transport/transport.js";
import type { LocateError } from "./entries.js";

export interface StationOptions
  extends Pick<
      EndpointOptions,
      "baud" | "key" | "encrypt" | "avoidBytes" | "backlogBytes" | "wdpMaxAgeMs" | "dutyCycle"
    >,
    SecondPortOptions,
    RotationLimits {
  /** A serial device, tcp://host:port, listen:[host:]port, or a transport of your own. The station closes it. */
  port: string | Transport;
  /** Keep trying, instead of failing, if no port can be opened at the start. */
  wait?: boolean;
  /** The recording, which is created or continued. Default: the port's unfinished one, else a new one. */
  record?: string;
  /** Where recordings go without `record`. Default "recordings". */
  recordFolder?: string;
  /** Where files from the aircraft go, in a folder of its name. Default: "files", beside the recording. */
  fileFolder?: string;
  /** The name of the aircraft to wait for. Default: the first that connects, and then no other. */
  aircraft?: string;
  /** Only listen: never write a byte, and record what is heard of a flight, with its gaps. */
  listen?: boolean;
  /** Finds the line of an uncaught error in the app's source, for its log entry. */
  locateError?: LocateError;
  /** For simulations: the time to run on. */
  clock?: Clock;
  /** In [0, 1), for repeatable tests. The default is cryptographic. */
  random?: () => number;
  /** For simulations: makes the endpoint, so that it can be watched. */
  createEndpoint?: (options: EndpointOptions) => Endpoint;
}

export interface OpenOptions<D extends Definitions = Definitions> extends Omit<StationOptions, "baud"> {
  /** Default 57,600. */
  baud?: number;
  /** The app's definitions, for their types. The aircraft's must agree with them. */
  messages?: D;
}

export interface StationParts extends DefaultRecording {
  transports: Transport[];
}

/** The port comes first, so that a mistyped one leaves no empty recording. */
export async function openParts(options: StationOptions): Promise<StationParts> {
  const { aircraft, listen, record, recordFolder = DEFAULT_RECORDING_FOLDER } = options;
  for (const name of ["rotateBytes", "rotateMs"] as const) {
    const limit = options[name];
    if (limit === undefined) continue;
    if (!(limit > 0)) throw new RangeError(`${name} must be a number above 0, not ${limit}`);
    if (record !== undefined)
      throw new Error(`${name} numbers its files; give recordFolder in place of record`);
  }
  const transports = await openPorts({ ...options, name: aircraft, role: listen ? "listener" : "ground" });
  try {
    if (record !== undefined) return { transports, recorder: await Recorder.open(record) };
    return { transports, ...(await openDefaultRecording(recordFolder, transports[0].name, listen, options)) };
  } catch (error) {
    await closePorts(transports);
    throw error;
  }
}
