/** What is judged only of a user's app: whether its data was lost, and whether it can read what it is sent. */

import { type FirmwareBundle, usesFirmware } from "../../host/build/bundle.js";
import { isKitelines } from "../../host/build/source-file.js";
import { claimedId, layoutFor } from "../../host/messages/codec.js";
import type { Catalog } from "../../shared/messages/catalog.js";
import { Size, Tag } from "../../shared/messages/wire.js";
import { showShare } from "../scenario/quantities.js";
import { SERVICES, type Service, type Stream } from "../scenario/scenario.js";
import { type CheckResult, judged, skipped } from "./result.js";
import type { Run } from "./run.js";

const HANDLERS = { gdp: "onGdp", wdp: "onWdp" } as const;

export function appChecks(run: Run): CheckResult[] {
  return [noSampleRefused(run), broadcastIsHeard(run), bytesAreRead(run), run.ground.player.checks()].flat();
}

/** A full backlog breaks no guarantee, but an app that ignores it loses data. */
function noSampleRefused({ ground, setup: { scenario, built } }: Run): CheckResult {
  const name = "no sample refused";
  const count = ground.refusedSamples;
  if (count === 0) return judged(name, true, "the app reported none");
  const lost = `${count} samples were lost, as the aircraft's backlog was full`;
  const { expect, traffic } = scenario;
  if (expect.down.pushback && !traffic.down.gdp) return skipped(name, `${lost}; the scenario expects that`);
  const cure =
    built && usesFirmware(built.bundle, "spool/spool.ts")
      ? `so was its spool, on a board with ${Math.floor(built.traits.freeStorageBytes / 1024)} KB of Storage free; send less,`
      : "send less, add a spool,";
  return judged(name, false, `${lost}; ${cure} or expect it with "pushback: true"`);
}

function broadcastIsHeard({ ground, setup: { scenario, rig } }: Run): CheckResult[] {
  const name = "broadcast is heard";
  const { app, expect } = scenario;
  const { minMessagesDelivered } = expect.down;
  if (!app?.broadcast)
    return minMessagesDelivered === undefined ? [] : [skipped(name, "the app's project does not broadcast")];
  // Then no frame may get through whole, and so none tells of the loss.
  const { bytesOverflowed } = rig.ether.counters("down");
  const overflow = `the radio dropped ${bytesOverflowed} bytes; give the project its "airBytesPerSecond"`;
  if (bytesOverflowed > 0 && minMessagesDelivered === undefined) return [judged(name, false, overflow)];
  const { heardCount, missedCount } = ground.sequence;
  const [sent, lost] = [heardCount + missedCount, missedCount + ground.undecodedSamples];
  if (sent === 0) return [skipped(name, "no guaranteed message was heard")];
  const share = (sent - lost) / sent;
  const allowed =
    minMessagesDelivered === undefined
      ? 'a broadcast resends nothing; send less, or allow it with "minMessagesDelivered"'
      : `the least allowed to arrive is ${showShare(minMessagesDelivered)}`;
  const message =
    lost === 0
      ? `all ${sent} messages`
      : `${lost} of ${sent} messages were lost (${showShare(1 - share)}); ${allowed}`;
  return [judged(name, share >= (minMessagesDelivered ?? 1), message)];
}

/** An app with definitions drops, without a word, bytes that are no message of its own and that it has no handler for. */
function bytesAreRead({ ground, setup: { scenario, built } }: Run): CheckResult[] {
  const catalog = ground.station.lastCatalog;
  return SERVICES.flatMap((service) => {
    const stream = scenario.traffic.up[service];
    if (!stream?.payload || !catalog) return [];
    const name = `the app reads up.${service}`;
    const handler = HANDLERS[service];
    if (isTyped(catalog, service, stream)) return judged(name, true, "the bytes are a message of its own");
    if (!built)
      return skipped(name, `the bytes are no message of its own, so only an ${handler} can read them`);
    if (hasHandler(built.bundle, handler)) return judged(name, true, `the bytes go to its ${handler}`);
    const cure = `name a ${service === "wdp" ? "control" : "command"} under "send"`;
    return judged(
      name,
      false,
      `it cannot decode these bytes, and has no ${handler}, so no handler ran; ${cure}`,
    );
  });
}

function hasHandler({ tokens }: FirmwareBundle, handler: string): boolean {
  return tokens.some(({ text, place }) => text === handler && place && !isKitelines(place.file));
}

/** A command has a deadline, so no fixed bytes are one. */
function isTyped(catalog: Catalog, service: Service, { payload, channel, channels }: Stream): boolean {
  const control = catalog.messages.filter(({ kind }) => kind === "control")[channel];
  if (service === "gdp" || !payload || !control || channels > 1) return false;
  const { fixedBytes_: fixedBytes, columns_: columns } = layoutFor("control", control.fields);
  const lengths = columns.filter((column) => column.isLength_);
  const bytes = lengths.reduce(
    (sum, column) => sum + payload[Size.Head + column.offset_],
    Size.Head + fixedBytes,
  );
  return (
    payload[0] === Tag.FirstMessage + control.index &&
    claimedId(payload) === catalog.id &&
    payload.length === bytes
  );
}
