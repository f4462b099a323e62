/**
 * Turns a spool into the entries that a recording lacks, with the station's own decoding.
 *
 * - Every page is decoded, since a delivered one may hold the definitions or the start of a packed chain.
 * - A stream that the recording knows goes on from its last message there, and any other from its first undelivered.
 */

import { streamRecord } from "../../shared/gdp/records.js";
import { Streams } from "../../shared/gdp/streams.js";
import { isUrgent } from "../../shared/gdp/urgent-format.js";
import type { LossReport, MessageId } from "../../shared/types.js";
import { toBytes, v8Platform } from "../../shared/v8-platform.js";
import type { Entry, Memory } from "../entries/entry.js";
import { MavlinkRestorer } from "../mavlink/restorer.js";
import { CatalogStore, readPiece } from "../messages/catalog-store.js";
import type { ClockAnchor, MessageLoss } from "../messages/events.js";
import { MessageReceiver } from "../messages/receiver.js";
import { SampleClock } from "../messages/sample-clock.js";
import { Unpacker } from "../messages/unpacker.js";
import { lossEntries, receivedEntry } from "../station/entries.js";
import { UnheardBoots } from "../station/unheard-boots.js";
import type { SpoolContents, SpooledPage } from "./read-spool.js";

export type Known = Pick<Memory, "lastIds" | "definitions" | "anchors">;

type Item = LossReport | { payload: Uint8Array; id: MessageId };

/** Empty if the recording lacks nothing. */
export function spoolEntries({ pages, live }: SpoolContents, known: Known, timeMs: number): Entry[] {
  const wantedFrom = new Map<number, number>();
  for (const { stream, index } of known.lastIds)
    wantedFrom.set(stream, Math.max(index + 1, wantedFrom.get(stream) ?? 0));
  for (const { stream, index, isDelivered } of pages)
    if (!isDelivered && !wantedFrom.has(stream)) wantedFrom.set(stream, index);
  const from = (stream: number): number => wantedFrom.get(stream) ?? Infinity;

  const items = itemsOf(pages, from);
  const catalogs = new CatalogStore(known.definitions);
  for (const item of items) {
    const piece = "payload" in item && readPiece(item.payload);
    if (piece) catalogs.add(piece);
  }
  const entries: Entry[] = live
    ? [{ kind: "aircraft", timeMs, aircraft: { name: live.aircraft }, stream: live.anchor.stream }]
    : [];
  const clock = new SampleClock(known.anchors.filter(({ guessed }) => !guessed));
  const addAnchor = (anchor: ClockAnchor): unknown => entries.push({ kind: "clock", timeMs, anchor });
  if (live && clock.observe(live.anchor)) addAnchor(live.anchor);
  const unheard = new UnheardBoots(known.anchors, addAnchor);
  const ends = new Map<number, number>();
  const isWanted = ({ stream, index }: MessageId): boolean => index >= from(stream);
  const report = (loss: MessageLoss): unknown => entries.push(...lossEntries(loss, timeMs, false));
  const receiver = new MessageReceiver(
    catalogs,
    clock,
    {
      onCatalog: (catalog) => entries.push({ kind: "definitions", timeMs, catalog, live: false }),
      onMessage(received): void {
        if (!received.id || !isWanted(received.id)) return;
        unheard.place(received);
        entries.push(receivedEntry(received, timeMs));
        ends.set(received.id.stream, received.id.index + 1);
      },
      onLoss(loss): void {
        if (loss.kind === "refused" && isWanted(loss)) report(loss);
        if (loss.kind === "gap" && loss.toIndex > from(loss.stream))
          report({ ...loss, fromIndex: Math.max(loss.fromIndex, from(loss.stream)) });
      },
    },
    [new Unpacker(), new MavlinkRestorer()],
  );
  for (const item of items) {
    if ("payload" in item) receiver.takeGdp({ ...item, receivedMs: timeMs });
    else receiver.takeLoss(item);
  }
  receiver.release("all");
  const mayBeLive = live?.anchor.stream ?? pages.findLast(({ stream }) => !isUrgent(stream))?.stream;
  for (const [stream, nextIndex] of ends)
    if (stream !== mayBeLive && !isUrgent(stream)) report({ kind: "stream-ended", stream, nextIndex });
  return entries.some(({ kind }) => !["aircraft", "clock", "definitions"].includes(kind)) ? entries : [];
}

/** Each message once, with the gaps and refusals among them. */
function itemsOf(pages: SpooledPage[], from: (stream: number) => number): Item[] {
  const items: Item[] = [];
  for (const stream of new Set(pages.map((page) => page.stream))) {
    const own = pages.filter((page) => page.stream === stream);
    // A stream's notice has 32 bits for its name, and an urgent stream's has more.
    const streams = new Streams(
      {
        onGdp: (payload, { index }) => items.push({ payload: toBytes(payload), id: { stream, index } }),
        onLoss: (loss) => items.push({ ...loss, stream } as LossReport),
      },
      false,
      [{ stream: 0, index: Math.min(own[0].index, from(stream)) - 1 }],
    );
    streams.beginSession(0);
    for (const { index, records } of own) streams.push(streamRecord(v8Platform, 0, index) + records);
  }
  return items;
}
