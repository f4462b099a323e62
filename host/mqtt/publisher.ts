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
import type { IConnackPacket, MqttClient } from "mqtt";
import { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry } from "../entries/entry.js";
import { errorText } from "../errors.js";
import type { FlightEvents } from "../flight/flight.js";
import { MavlinkDecoder, withDecoded } from "../mavlink/decoder.js";
import { openRecording } from "../record/reader.js";
import type { Station } from "../station/station.js";
import {
  abandonedRecordings,
  addRange,
  bookmarkPath,
  type EntryRange,
  readBookmark,
  writeBookmark,
} from "./bookmark.js";
import { Connection } from "./connection.js";
import { EntryRouter } from "./entry-router.js";
import type { Broker } from "./options.js";
import { type Publication, PublishQueue, type StationRun } from "./publish-queue.js";
import { PRESENT, presenceTopic, shortHash } from "./topics.js";

const TRUST_AFTER_SECONDS = 15;
/** More live entries than this wait in the recording instead. */
const MAX_LIVE_WAITING = 1000;
/** The recording is published in batches, at up to 2,000 entries a second, which subscribers can follow. */
const BATCH = { entries: 100, everyMs: 50 };
const RETAIN_EVERY_SECONDS = 30;
const DRAIN_MS = 3000;

/** What is owed, by recording. */
type Unpublished = Map<string, EntryRange[]>;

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
  client: MqttClient;
  queue: PublishQueue;
  unpublished: Unpublished;
  /** Live entries that are not acknowledged, oldest first. Each is in that recording or a later one. */
  live: Set<{ position: EntryRange; path: string }>;
  isDeferring: boolean;
  isCatchingUp: boolean;
  /** The bookmark at each of the last seconds, oldest first. */
  bookmarks: Unpublished[];
}

export class Publisher {
  private readonly router: EntryRouter;
  private readonly decoder = new MavlinkDecoder();
  private readonly tag: string;
  private readonly sender: StationRun;
  private readonly timer: NodeJS.Timeout;
  private readonly connection: Connection;
  private session: BrokerSession | undefined;
  private definitions: Publication | undefined;
  private readonly saved = new Map<string, string>();
  private saving: Promise<void> | undefined;
  private seconds = 0;
  /** The station's recording, as last seen. */
  private path: string;

  /** Call it before `station.start()`. It does not wait for the broker. */
  static async open(station: PublishedStation, options: PublisherOptions): Promise<Publisher> {
    const { recordingPath } = station;
    const tag = shortHash(options.broker.label);
    const earlier = await abandonedRecordings(recordingPath, tag);
    const bookmark: Unpublished = new Map(earlier.map(({ path, owed }) => [path, owed]));
    bookmark.set(recordingPath, (await readBookmark(bookmarkPath(recordingPath, tag))).owed);
    const publisher = new Publisher(station, options, bookmark);
    await publisher.save();
    return publisher;
  }

  private constructor(
    private readonly station: PublishedStation,
    private readonly options: PublisherOptions,
    private bookmark: Unpublished,
  ) {
    const { broker, name } = options;
    this.tag = shortHash(broker.label);
    this.sender = { station: name, run: randomUUID().slice(0, 8) };
    this.router = new EntryRouter(name, { fromMs: station.nowMs() });
    this.path = station.recordingPath;
    const owed = this.ownRanges(bookmark);
    if (owed.length === 0 || owed.at(-1)?.toMs !== undefined) addRange(owed, this.router.position);
    station.on("entry", this.take);
    station.on("present", this.takePresent);
    this.timer = setInterval(() => this.tick(), 1000);
    const will = this.presence(false);
    this.connection = new Connection({
      broker,
      client: {
        clientId: `kiteline-${randomUUID()}`,
        will: {
          ...will,
          payload: Buffer.from(will.payload),
          qos: 1,
          properties: { userProperties: this.sender },
        },
      },
      onUp: (client, answer) => this.begin(client, answer),
      onDown: (why) => {
        this.session = undefined;
        station.note(
          "warning",
          "broker-lost",
          `No broker at ${broker.label}: ${why}. The recording keeps what it misses`,
        );
      },
    });
  }

  /** The present aircraft's topic level. */
  get aircraft(): string | undefined {
    return this.router.aircraft;
  }

  /** Sends what is no entry, if there is a connection with room. */
  sendNow(message: Publication): void {
    const queue = this.session?.queue;
    if (queue && queue.liveCount < MAX_LIVE_WAITING) queue.sendLive(message);
  }

  /** Call it after the station has closed. What is still owed then goes at the next start. */
  async close(): Promise<void> {
    const isDrained = ({ queue, isCatchingUp }: BrokerSession): boolean => queue.isEmpty && !isCatchingUp;
    this.sendNow(this.presence(false));
    for (let waitedMs = 0; waitedMs < DRAIN_MS && this.session && !isDrained(this.session); waitedMs += 20)
      await sleep(20);
    clearInterval(this.timer);
    this.station.off("entry", this.take);
    this.station.off("present", this.takePresent);
    const { session } = this;
    if (session)
      this.bookmark = session.live.size > 0 ? this.bookmarkOf(session) : structuredClone(session.unpublished);
    this.session = undefined;
    await this.saving;
    await Promise.all([this.save(), this.connection.close()]);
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
    if (router.aircraft && router.aircraft !== aircraftBefore)
      this.options.onAircraft?.(session.client, router.aircraft);
    const isFull = session.queue.liveCount >= MAX_LIVE_WAITING;
    if (isFull && !message.retain) {
      addRange(
        this.ownRanges(session.unpublished),
        { ...router.position, toMs: entry.timeMs },
        session.isDeferring,
      );
    } else {
      const waiting = { position: router.position, path: this.path };
      session.live.add(waiting);
      session.queue.sendLive(message, () => session.live.delete(waiting));
    }
    session.isDeferring = isFull && !message.retain;
  }

  private ownRanges(unpublished: Unpublished): EntryRange[] {
    return unpublished.get(this.path) ?? [];
  }

  /** When the recording goes on in another file, what is owed may lie in either, and so is owed of both. */
  private followRecording(): void {
    const { session, saved } = this;
    const path = this.station.recordingPath;
    if (path === this.path) return;
    const finished = [...saved.keys()].filter((each) => saved.get(each) === "[]");
    for (const unpublished of [
      this.bookmark,
      ...(session ? [session.unpublished, ...session.bookmarks] : []),
    ]) {
      unpublished.set(path, structuredClone(this.ownRanges(unpublished)));
      for (const each of finished) unpublished.delete(each);
    }
    for (const each of finished) saved.delete(each);
    this.path = path;
  }

  private presence(online: boolean): Publication {
    const { name } = this.options;
    return { topic: presenceTopic(name), payload: JSON.stringify({ station: name, online }), retain: true };
  }

  private begin(client: MqttClient, { properties }: IConnackPacket): void {
    const unpublished = structuredClone(this.bookmark);
    for (const range of this.ownRanges(unpublished)) range.toMs ??= this.router.position.fromMs;
    const queue = new PublishQueue(client, this.sender, properties?.receiveMaximum, (why) => {
      if (this.session === session) this.connection.fail(why);
    });
    const session: BrokerSession = {
      client,
      queue,
      unpublished,
      live: new Set(),
      isDeferring: false,
      isCatchingUp: false,
      bookmarks: [],
    };
    this.session = session;
    queue.sendLive(this.presence(true));
    if (this.definitions) queue.sendLive(this.definitions);
    if (this.aircraft) this.options.onAircraft?.(client, this.aircraft);
    this.station.note("info", "broker", `Publishing to ${this.options.broker.label}`);
    void this.catchUp(session);
  }

  private bookmarkOf(session: BrokerSession): Unpublished {
    const bookmark = structuredClone(session.unpublished);
    const [oldest] = session.live;
    const { position, path } = oldest ?? { position: this.router.position, path: this.path };
    for (const owed of [...bookmark.values()].slice([...bookmark.keys()].indexOf(path)))
      addRange(owed, position);
    return bookmark;
  }

  private tick(): void {
    const { session } = this;
    if (session) {
      if (session.bookmarks.push(this.bookmarkOf(session)) > TRUST_AFTER_SECONDS)
        this.bookmark = session.bookmarks.shift() as Unpublished;
      // What is retained may have been replaced: by the will of a connection that died unseen, or by a namesake.
      if (++this.seconds % RETAIN_EVERY_SECONDS === 0) {
        this.sendNow(this.presence(true));
        if (this.definitions) this.sendNow(this.definitions);
      }
      void this.catchUp(session);
    }
    this.saving ??= this.save().finally(() => {
      this.saving = undefined;
    });
  }

  /** A bookmark that cannot be saved costs only repeats. */
  private async save(): Promise<void> {
    for (const [path, owed] of this.bookmark) {
      const text = JSON.stringify(owed);
      if (this.saved.get(path) === text) continue;
      await writeBookmark(bookmarkPath(path, this.tag), owed).then(
        () => this.saved.set(path, text),
        () => {},
      );
    }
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
        this.station.note(
          "warning",
          "broker-skipped",
          `The rest of an earlier flight is not published: ${errorText(error)}`,
        );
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
    const recording = await openRecording(path);
    try {
      const catalogs = new CatalogIndex(recording.catalogs);
      for await (const batch of withDecoded(recording.batches({ fromMs, toMs }), catalogs)) {
        for (let at = 0; at < batch.length; at += BATCH.entries) {
          const messages = batch
            .slice(at, at + BATCH.entries)
            .flatMap((entry) => router.messageOf(entry) ?? []);
          if (!(await this.sendBatch(session, messages))) return;
          Object.assign(range, router.position);
        }
      }
    } finally {
      recording.close();
    }
    owed.shift();
  }

  /** False if the connection ended first. */
  private async sendBatch(session: BrokerSession, messages: Publication[]): Promise<boolean> {
    let left = messages.length;
    for (const message of messages) session.queue.sendLate(message, () => left--);
    do await sleep(BATCH.everyMs);
    while (left > 0 && this.session === session);
    return this.session === session;
  }
}
