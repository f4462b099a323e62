/**
 * Publishes a station's entries. The recording is the queue.
 *
 * - Every entry is in a range that is owed, or at or after the oldest live entry that is not acknowledged,
 *   or has been taken by the broker.
 * - A broker acknowledges before it saves. So the bookmark that is kept, and gone back to when a connection ends,
 *   is the one of `TRUST_AFTER_SECONDS` ago.
 * - The station never waits for anything here.
 */

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { MqttClient } from "mqtt";
import { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry } from "../entries/entry.js";
import { errorText } from "../errors.js";
import type { FlightEvents } from "../flight/flight.js";
import { MavlinkDecoder, withDecoded } from "../mavlink/decoder.js";
import { withRecording } from "../record/reader.js";
import type { Station } from "../station/station.js";
import { addRange, type Bookmark, BookmarkFiles, type EntryRange } from "./bookmark.js";
import { Connection } from "./connection.js";
import { EntryRouter } from "./entry-router.js";
import type { Broker } from "./options.js";
import { type Publication, PublishQueue } from "./publish-queue.js";
import { PRESENT, presenceTopic } from "./topics.js";

const TRUST_AFTER_SECONDS = 15;
/** The recording is published in batches, at up to 2,000 entries a second, which subscribers can follow. */
const BATCH = { entries: 100, everyMs: 50 };
const RETAIN_EVERY_SECONDS = 30;
const DRAIN_MS = 3000;

/** What the publisher needs of a station. */
export interface PublishedStation extends Pick<Station, "recordingPath" | "flush" | "note" | "nowMs"> {
  on(event: keyof FlightEvents, listener: (entry: Entry) => void): void;
  off(event: keyof FlightEvents, listener: (entry: Entry) => void): void;
}

export interface PublisherOptions {
  broker: Broker;
  /** The station's name at the broker. */
  name: string;
  /** Called for each connection, and whenever its aircraft changes. */
  onAircraft?(client: MqttClient, aircraft: string): void;
}

/** One connection's work. */
interface BrokerSession {
  queue: PublishQueue;
  /** What the queue has yet to be given. */
  unpublished: Bookmark;
  /** The bookmark at each of the last seconds, oldest first. */
  bookmarks: Bookmark[];
  isDeferring?: boolean;
  isCatchingUp?: boolean;
}

export class Publisher {
  private readonly router: EntryRouter;
  private readonly decoder = new MavlinkDecoder();
  private readonly timer = setInterval(() => this.tick(), 1000);
  private readonly connection: Connection;
  private session: BrokerSession | undefined;
  private definitions: Publication | undefined;
  private saving: Promise<void> | undefined;
  private seconds = 0;
  /** The station's recording, as last seen. */
  private path: string;

  /** Call it before `station.start()`. It does not wait for the broker. */
  static async open(station: PublishedStation, options: PublisherOptions): Promise<Publisher> {
    const files = new BookmarkFiles(options.broker.label);
    const publisher = new Publisher(station, options, files, await files.load(station.recordingPath));
    await files.save(publisher.bookmark);
    return publisher;
  }

  private constructor(
    private readonly station: PublishedStation,
    private readonly options: PublisherOptions,
    private readonly files: BookmarkFiles,
    private bookmark: Bookmark,
  ) {
    const { broker, name } = options;
    this.router = new EntryRouter(name, { fromMs: station.nowMs() });
    this.path = station.recordingPath;
    const owed = this.ownRanges(bookmark);
    if (owed.length === 0 || owed.at(-1)?.toMs !== undefined) addRange(owed, this.router.position);
    station.on("entry", this.take);
    station.on("present", this.takePresent);
    // Two stations may have one name, so each start of one has a random `run`.
    const sender = { station: name, run: randomUUID().slice(0, 8) };
    const will = { ...this.presence(false), qos: 1, properties: { userProperties: sender } } as const;
    this.connection = new Connection({
      broker,
      client: { clientId: `kiteline-${randomUUID()}`, will },
      onUp: (client, { properties }) =>
        this.begin(new PublishQueue(client, sender, properties?.receiveMaximum)),
      onDown: (why) => {
        this.session = undefined;
        const text = `No broker at ${broker.label}: ${why}. The recording keeps what it misses`;
        station.note("warning", "broker-lost", text);
      },
    });
  }

  /** The present aircraft's topic level. */
  get aircraft(): string | undefined {
    return this.router.aircraft;
  }

  /** Sends what is no entry, if there is a connection with room. */
  sendNow(message: Publication): void {
    if (this.session?.queue.isFull === false) this.session.queue.send(message);
  }

  /** Call it after the station has closed. What is still owed then goes at the next start. */
  async close(): Promise<void> {
    const isBusy = (): boolean => !!(this.session?.isCatchingUp || this.session?.queue.unacknowledged.length);
    this.sendNow(this.presence(false));
    for (let waitedMs = 0; waitedMs < DRAIN_MS && isBusy(); waitedMs += 20) await sleep(20);
    clearInterval(this.timer);
    this.station.off("entry", this.take);
    this.station.off("present", this.takePresent);
    if (this.session) this.bookmark = this.bookmarkOf(this.session);
    this.session = undefined;
    await this.saving;
    await Promise.all([this.files.save(this.bookmark), this.connection.close()]);
  }

  private readonly take = (entry: Entry): void => {
    this.followRecording();
    for (const each of this.decoder.expand(entry)) this.publish(each);
  };

  /** It has a topic apart from the aircraft's, which hold each sample once. */
  private readonly takePresent = (sample: Entry): void => {
    const { aircraft, stream } = this.router;
    const payload = JSON.stringify({ ...sample, aircraft });
    if (aircraft) this.sendNow({ topic: `${presenceTopic(this.options.name)}/${PRESENT}`, payload, stream });
  };

  private publish(entry: Entry): void {
    const { router, session } = this;
    const aircraftBefore = router.aircraft;
    const message = router.messageOf(entry);
    if (!message) return;
    if (router.aircraft !== aircraftBefore) this.definitions = undefined;
    if (entry.kind === "definitions" && entry.live)
      this.definitions = Object.assign(message, { retain: true });
    if (!session) return;
    const { queue, unpublished, isDeferring } = session;
    const { aircraft, position } = router;
    if (aircraft && aircraft !== aircraftBefore) this.options.onAircraft?.(queue.client, aircraft);
    session.isDeferring = queue.isFull && !message.retain;
    if (session.isDeferring)
      addRange(this.ownRanges(unpublished), { ...position, toMs: entry.timeMs }, isDeferring);
    else queue.send(message, { place: { path: this.path, position } });
  }

  private ownRanges(bookmark: Bookmark): EntryRange[] {
    return bookmark.get(this.path) ?? [];
  }

  /** When the recording goes on in another file, what is owed may lie in either, and so is owed of both. */
  private followRecording(): void {
    const { session } = this;
    const path = this.station.recordingPath;
    if (path === this.path) return;
    const finished = this.files.takeFinished();
    for (const bookmark of [this.bookmark, ...(session ? [session.unpublished, ...session.bookmarks] : [])]) {
      bookmark.set(path, structuredClone(this.ownRanges(bookmark)));
      for (const each of finished) bookmark.delete(each);
    }
    this.path = path;
  }

  private presence(online: boolean): Publication {
    const { name } = this.options;
    return { topic: presenceTopic(name), payload: JSON.stringify({ station: name, online }), retain: true };
  }

  private begin(queue: PublishQueue): void {
    const unpublished = structuredClone(this.bookmark);
    for (const range of this.ownRanges(unpublished)) range.toMs ??= this.router.position.fromMs;
    this.session = { queue, unpublished, bookmarks: [] };
    this.sendRetained();
    if (this.aircraft) this.options.onAircraft?.(queue.client, this.aircraft);
    this.station.note("info", "broker", `Publishing to ${this.options.broker.label}`);
    void this.catchUp(this.session);
  }

  private sendRetained(): void {
    this.sendNow(this.presence(true));
    if (this.definitions) this.sendNow(this.definitions);
  }

  /** All is owed from the oldest live entry that is not acknowledged. If there is none, all from `otherwise`. */
  private bookmarkOf({ queue, unpublished }: BrokerSession, otherwise?: Publication["place"]): Bookmark {
    const bookmark = structuredClone(unpublished);
    const place = queue.unacknowledged.find((each) => each.place)?.place ?? otherwise;
    if (!place) return bookmark;
    for (const owed of [...bookmark.values()].slice([...bookmark.keys()].indexOf(place.path)))
      addRange(owed, place.position);
    return bookmark;
  }

  private tick(): void {
    const { session, path, router } = this;
    if (session) {
      session.bookmarks.push(this.bookmarkOf(session, { path, position: router.position }));
      if (session.bookmarks.length > TRUST_AFTER_SECONDS)
        this.bookmark = session.bookmarks.shift() as Bookmark;
      // What is retained may have been replaced: by the will of a connection that died unseen, or by a namesake.
      if (++this.seconds % RETAIN_EVERY_SECONDS === 0) this.sendRetained();
      void this.catchUp(session);
    }
    this.saving ??= this.files.save(this.bookmark).finally(() => {
      this.saving = undefined;
    });
  }

  private async catchUp(session: BrokerSession): Promise<void> {
    if (session.isCatchingUp) return;
    session.isCatchingUp = true;
    for (const [path, owed] of session.unpublished) {
      try {
        while (owed.length > 0 && this.session === session) await this.publishRange(session, path, owed);
      } catch (error) {
        // The station says why its own recording cannot be written, and this is tried again each second.
        if (path === this.path) continue;
        owed.length = 0;
        const text = `The rest of an earlier flight is not published: ${errorText(error)}`;
        this.station.note("warning", "broker-skipped", text);
      }
    }
    session.isCatchingUp = false;
  }

  /** Publishes the first of `owed`, and moves its start on as the broker takes it. */
  private async publishRange(session: BrokerSession, path: string, owed: EntryRange[]): Promise<void> {
    const [range] = owed;
    const { fromMs, toMs } = range;
    const router = new EntryRouter(this.options.name, range);
    // The range must not grow while it is read.
    if (owed.length === 1) session.isDeferring = false;
    if (path === this.path) await this.station.flush();
    this.followRecording();
    await withRecording(path, async (recording) => {
      const catalogs = new CatalogIndex(recording.catalogs);
      for await (const batch of withDecoded(recording.batches({ fromMs, toMs }), catalogs)) {
        for (let at = 0; at < batch.length; at += BATCH.entries) {
          for (const entry of batch.slice(at, at + BATCH.entries)) {
            const message = router.messageOf(entry);
            if (message) session.queue.send(message, { isLate: true });
          }
          do await sleep(BATCH.everyMs);
          while (this.session === session && session.queue.unacknowledged.some(({ isLate }) => isLate));
          if (this.session !== session) return;
          Object.assign(range, router.position);
        }
      }
      owed.shift();
    });
  }
}
