/** What the demo needs of its simulated aircraft and radio. The command's entry supplies them from hil/. */

import type { bundleFirmware } from "../../host/build/bundle.js";
import type { Transport } from "../../host/transport/transport.js";
import type { Endpoint } from "../../shared/endpoint.js";
import type { EndpointOptions } from "../../shared/types.js";

export interface RigOptions {
  root: string;
  bundle: typeof bundleFirmware;
  board?: "espruino" | "stand-in";
  radio: string;
  seed: number;
  input?: string;
}

export type DirectionFigures = Record<
  "gdpAccepted" | "gdpDelivered" | "wdpSent" | "wdpDelivered" | "packets" | "packetsDropped" | "bitsFlipped",
  number
>;

export interface Rig {
  readonly aircraft: string;
  readonly baud: number;
  readonly transport: Transport;
  readonly troubles: readonly string[];
  readonly input: { frames: number; framesOffered: number } | undefined;
  readonly radioModes: readonly { name: string; label: string; description: string }[];
  radioMode(): string;
  setRadioMode(name: string): void;
  rebootAircraft(): Promise<void>;
  createEndpoint(options: EndpointOptions): Endpoint;
  start(listener: { onTrouble(text: string): void; onInputEnd(): void }): void;
  figures(): { down: DirectionFigures; up: DirectionFigures };
  drain(): Promise<void>;
  close(): Promise<void>;
}
