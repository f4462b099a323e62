/** The package's main export: the protocol core, and what Node adds to it. */

export { Endpoint } from "../shared/endpoint.js";
export { SIK_AVOID_BYTES } from "../shared/link/avoid.js";
export type { Catalog, FieldInfo, MessageInfo } from "../shared/messages/catalog.js";
export { defineMessages } from "../shared/messages/definitions.js";
export { describeNeighbours, describeProblem, type NeighbourWarning } from "../shared/session/describe.js";
export { nameProblem } from "../shared/session/name.js";
export type * from "../shared/types.js";
export type * from "./entries/entry.js";
export type * from "./files/file-list.js";
export { createKeyFile, readKeyFile } from "./key-file.js";
export { MavlinkDecoder } from "./mavlink/decoder.js";
export { Messenger, type MessengerOptions } from "./mavlink/messenger.js";
export type { ClockAnchor, CommandOutcome, Received } from "./messages/events.js";
export { openRecording, type Query, type Recording } from "./record/reader.js";
export type { AttachedStation, AttachOptions } from "./station/attached.js";
export type { OpenOptions, StationOptions } from "./station/open.js";
export { type SentCommand, Station } from "./station/station.js";
export type { Collection, CommandOptions, CommandResult, Sample, WaitOptions } from "./station/typed.js";
export type { TypedStation } from "./station/typed-station.js";
export { type Link, type LinkOptions, openLink } from "./transport/link.js";
export type { PortStatus } from "./transport/ports.js";
export type { Transport, TransportListener } from "./transport/transport.js";
