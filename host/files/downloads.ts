/**
 * The ground's half of files, by radio or by cable: it lists and fetches them, or as a listener keeps what it hears.
 *
 * - One file arrives at a time, and is saved only if it has its hash.
 * - Each request has a token of its own, so the answers to an earlier one count for nothing.
 * - A part on disk is a wish for its file, which so outlives a restart of the station.
 */

import { existsSync, readFileSync, rmSync, statSync } from "node:fs";
import { FileNotice, FileRequest, Files } from "../../shared/gdp/file-format.js";
import { toText } from "../../shared/v8-platform.js";
import { BoundedMap } from "../collections.js";
import type { EventEntry } from "../entries/entry.js";
import { errorText } from "../errors.js";
import { textOf } from "../messages/board-text.js";
import { quote } from "../messages/codec.js";
import type { FileAction, FileList, OfferedFile } from "./file-list.js";
import { FileFolder, hashOf } from "./folder.js";
import { type FileHead, IncomingFile } from "./incoming-file.js";

const MAX_TRIES = 3;
/** What a listener keeps of a file whose head it has yet to hear. */
const MAX_EARLY_PIECES = 256;
/** Anyone may broadcast, and a few bytes on the air begin a whole part on the disk. */
const MAX_UNSAVED_BYTES = 256 * 1024 * 1024;
const MAX_KNOWN = 2 * Files.MostListed;
const NO_BYTES: Buffer = Buffer.of();
const TOKENS = 0xffff;
const HEAD_BYTES = Files.NoticeHeadBytes + 8;

export interface DownloadsOptions {
  /** Each aircraft gets a folder in it. */
  folder: string;
  listening?: boolean;
  random?: () => number;
  /** In Unix milliseconds. */
  nowMs(): number;
  /** False if the request was not taken. `tick` then offers it again. */
  send(request: Uint8Array): boolean;
  /** Takes back a request, unless it has left. */
  withdraw?(request: Uint8Array): void;
  note(level: EventEntry["level"], code: string, text: string): void;
}

/** The loss of one is no news, since each session asks anew. */
export function isFileRequest(payload: Uint8Array): boolean {
  return toText(payload).startsWith(Files.RequestPrefix);
}

export class Downloads {
  private readonly files = new Map<string, OfferedFile>();
  /** The names as the aircraft has them, which need not be UTF-8. */
  private readonly wireNames = new BoundedMap<string, Buffer>(MAX_KNOWN);
  private snapshot: FileList | undefined;
  private folder: FileFolder | undefined;
  private offers: boolean | undefined;
  private listedMs: number | undefined;
  private listing: { token: number; sizes: Map<string, number> } | undefined;
  /** Those that were asked for come before those that were only found unfinished. */
  private queue: { name: string; tries: number; isResumed: boolean }[] = [];
  private asked: { name?: string; token: number; heldBytes: number } | undefined;
  private incoming: IncomingFile | undefined;
  private early: Buffer[] = [];
  /** The last file that a listener saved under each name. */
  private readonly heardHashes = new BoundedMap<string, number>(MAX_KNOWN);
  private unsavedBytes = 0;
  private lastToken: number | undefined;
  private readonly lastRequests = new Map<FileRequest, Uint8Array>();

  constructor(private readonly options: DownloadsOptions) {}

  /** The same object until something changes. */
  get list(): FileList {
    this.snapshot ??= { offers: this.offers, listedMs: this.listedMs, files: [...this.files.values()] };
    return this.snapshot;
  }

  beginSession(aircraft: string | undefined, offers: boolean): void {
    const folder = new FileFolder(this.options.folder, aircraft);
    this.interrupt();
    for (const request of this.lastRequests.values()) this.options.withdraw?.(request);
    if (this.folder && folder.path !== this.folder.path) {
      for (const { name } of this.queue) this.fail(name, "the station has left its aircraft");
      for (const [name, { state }] of this.files) if (state !== "failed") this.files.delete(name);
    }
    this.folder = folder;
    this.offers = offers || (this.options.listening && this.files.size > 0);
    this.asked = this.listing = this.listedMs = this.snapshot = undefined;
  }

  /** Throws for a name that no file can have. A listener asks for nothing. */
  act(action: FileAction): void {
    if (this.options.listening) return;
    if (action.action === "list") this.listedMs = this.snapshot = undefined;
    else if (action.action === "fetch") this.want(action.name, false);
    else if (this.queue.some(({ name }) => name === action.name))
      this.fail(action.name, "it was cancelled", true);
  }

  /** Sends the request that is due. */
  tick(): void {
    if (this.options.listening || !this.folder) return;
    if (!this.offers) {
      for (const { name } of this.queue) this.fail(name, "the app offers no files; give it offerFiles");
      if (this.listedMs === undefined) this.endList(new Map());
    } else if (this.listedMs === undefined) {
      const token = this.listing ? undefined : this.request(FileRequest.List);
      if (token) this.listing = { token, sizes: new Map() };
    } else if (this.asked?.name !== this.queue[0]?.name) {
      const name = this.queue[0]?.name;
      this.onDisk(name, () => this.ask(name));
    }
  }

  /** Takes a notice of the downlink. Nothing in it can make this throw. */
  take(bytes: Uint8Array): void {
    const notice = Buffer.from(bytes);
    if (notice.length < Files.NoticeHeadBytes || !this.folder) return;
    const [kind, token, value] = [notice.readUint16LE(0), notice.readUint16LE(2), notice.readUint32LE(4)];
    const rest = notice.subarray(Files.NoticeHeadBytes);
    const { incoming, asked, listing } = this;
    const { listening } = this.options;
    if (token === listing?.token && (kind === FileNotice.Listed || kind === FileNotice.Failed)) {
      if (kind === FileNotice.Failed)
        this.options.note("warning", "file-failed", `Some files could not be listed: ${textOf(rest)}`);
      if (kind === FileNotice.Failed || rest.length === 0) this.endList(listing.sizes);
      else if (listing.sizes.size < Files.MostListed && rest.length <= Files.NameBytes) {
        listing.sizes.set(textOf(rest), value);
        this.wireNames.set(textOf(rest), rest);
      }
    } else if (kind === FileNotice.Piece && token === incoming?.head.token) {
      this.onDisk(incoming.head.name, () => {
        incoming.write(value, rest);
        this.advance(incoming, false);
      });
    } else if (kind === FileNotice.Piece && listening) {
      if (this.early.push(notice) > MAX_EARLY_PIECES) this.early.shift();
    } else if (kind === FileNotice.Head && notice.length > HEAD_BYTES) {
      const name = listening
        ? textOf(notice.subarray(HEAD_BYTES, HEAD_BYTES + Files.NameBytes))
        : asked?.name;
      const [sizeBytes, hash] = [rest.readUint32LE(0), rest.readInt32LE(4)];
      if (name && (listening || token === asked?.token) && sizeBytes <= Files.MostBytes && value <= sizeBytes)
        this.onDisk(name, () => this.takeHead({ token, name, sizeBytes, hash, at: value }));
    } else if (kind === FileNotice.Failed && listening) {
      this.options.note("warning", "file-failed", `The aircraft could not send a file: ${textOf(rest)}`);
    } else if (kind === FileNotice.Failed && asked?.name && token === asked.token) {
      this.fail(asked.name, textOf(rest));
    }
  }

  /** The present file comes no further. A listener says what it lacks. */
  interrupt(): void {
    const { incoming } = this;
    this.incoming = undefined;
    if (!incoming) return;
    const { name } = incoming.head;
    this.setState(name, { state: "waiting" });
    if (!this.options.listening) return;
    this.onDisk(name, () => {
      incoming.noteHoles();
      this.end(name, { state: "incomplete", path: incoming.part, problem: incoming.holesText });
      const text = `${quote(name)} is incomplete, and kept as ${incoming.part}; ${incoming.holesText}`;
      this.options.note("warning", "file-incomplete", text);
    });
  }

  private want(name: string, isResumed: boolean): void {
    if (!name || (!this.wireNames.has(name) && Buffer.byteLength(name) > Files.NameBytes))
      throw new RangeError(`a file's name has 1 to ${Files.NameBytes} bytes`);
    if (!isResumed && this.queue.length >= Files.MostListed)
      throw new Error(`${Files.MostListed} files are waiting already`);
    const wish = this.queue.find((each) => each.name === name);
    if (wish) wish.isResumed &&= isResumed;
    else {
      this.queue.push({ name, tries: 0, isResumed });
      this.setState(name, { state: "waiting" });
    }
    this.queue.sort((a, b) => Number(a.isResumed) - Number(b.isResumed));
    if (this.offers) this.onDisk(name, () => this.folder?.beginPart(name));
  }

  /** Without a name, it only ends the file that is being sent. */
  private ask(name: string | undefined): void {
    this.interrupt();
    const part = name ? readFileSync((this.folder as FileFolder).beginPart(name)) : NO_BYTES;
    const held = part.subarray(0, part.length - (part.length % Files.BlockBytes));
    const wireName = this.wireNames.get(name ?? "") ?? Buffer.from(name ?? "");
    const token = this.request(FileRequest.Fetch, wireName, held);
    if (token) this.asked = { name, token, heldBytes: held.length };
  }

  /** Gives its token, if it was taken. */
  private request(kind: FileRequest, name = NO_BYTES, held = NO_BYTES): number | undefined {
    const { random = Math.random, send, withdraw } = this.options;
    this.lastToken = ((this.lastToken ?? Math.floor(random() * TOKENS)) % TOKENS) + 1;
    const numbers = Int32Array.of(kind, this.lastToken, held.length, hashOf(held));
    const request = Buffer.concat([Buffer.from(Files.RequestPrefix), Buffer.from(numbers.buffer), name]);
    withdraw?.(this.lastRequests.get(kind) ?? request);
    this.lastRequests.set(kind, request);
    return send(request) ? this.lastToken : undefined;
  }

  private endList(sizes: Map<string, number>): void {
    [this.listing, this.listedMs, this.snapshot] = [undefined, this.options.nowMs(), undefined];
    for (const [name, { state }] of this.files)
      if (state === "offered" && !sizes.has(name)) this.files.delete(name);
    for (const [name, sizeBytes] of sizes) {
      const known = this.files.get(name);
      if (known?.state === "saved" && known.sizeBytes !== sizeBytes) this.files.delete(name);
      if (known?.state !== "arriving") this.update(name, { sizeBytes });
      if (known?.state === "waiting" || existsSync((this.folder as FileFolder).partOf(name)))
        this.want(name, true);
    }
  }

  private takeHead(head: FileHead): void {
    const { listening = false, nowMs, note } = this.options;
    const { name, hash, token, at } = head;
    const last = this.incoming?.head;
    if (!this.incoming || last?.token !== token || last.name !== name || last.hash !== hash) {
      this.interrupt();
      const early = this.early.splice(0).filter((piece) => piece.readUint16LE(2) === token);
      if (listening && this.heardHashes.get(name) === hash && this.files.get(name)?.state === "saved") return;
      if (at < (this.asked?.heldBytes ?? 0))
        note("info", "file-changed", `${quote(name)} has changed on the aircraft, and comes from its start`);
      const label = listening ? `${(hash >>> 0).toString(16).padStart(8, "0")}-${name}` : name;
      const folder = this.folder as FileFolder;
      if (listening && !existsSync(folder.partOf(label))) {
        if (this.unsavedBytes >= MAX_UNSAVED_BYTES)
          throw new Error("this run has begun 256 MiB of incomplete files");
        this.unsavedBytes += head.sizeBytes;
      }
      this.incoming = new IncomingFile(head, folder.beginPart(label), listening, nowMs());
      this.offers = true;
      for (const piece of early)
        this.incoming.write(piece.readUint32LE(4), piece.subarray(Files.NoticeHeadBytes));
    }
    this.incoming.noteHoles();
    this.advance(this.incoming, at === head.sizeBytes);
  }

  private advance(incoming: IncomingFile, isOver: boolean): void {
    const { name, sizeBytes } = incoming.head;
    const { receivedBytes } = incoming;
    const { listening, nowMs } = this.options;
    this.setState(name, { state: "arriving", sizeBytes, receivedBytes, leftMs: incoming.leftMs(nowMs()) });
    if (receivedBytes < sizeBytes && isOver && listening) this.interrupt();
    else if (receivedBytes === sizeBytes || isOver) this.finish(incoming);
  }

  private finish(incoming: IncomingFile): void {
    const { name, sizeBytes, hash } = incoming.head;
    incoming.noteHoles();
    const [bytes, wish] = [incoming.checked(), this.queue.find((each) => each.name === name)];
    if (bytes) {
      const path = (this.folder as FileFolder).save(name, incoming.part, bytes);
      this.heardHashes.set(name, hash);
      this.unsavedBytes = Math.max(0, this.unsavedBytes - sizeBytes);
      this.asked = undefined;
      this.end(name, { state: "saved", path });
      this.options.note("info", "file-saved", `Saved ${quote(name)}, of ${sizeBytes} bytes, as ${path}`);
    } else if (wish && ++wish.tries < MAX_TRIES) {
      this.interrupt();
      this.asked = undefined;
    } else {
      rmSync(incoming.part);
      this.fail(name, "it fails its hash, as it changed while it was sent; have the app finish it first");
    }
  }

  private onDisk(name: string, action: () => void): void {
    try {
      action();
    } catch (error) {
      this.fail(name, `it cannot be written in ${this.folder?.path}: ${errorText(error)}`);
    }
  }

  /** A part that has any bytes stays for another try, unless it is unwanted. */
  private fail(name: string, problem: string, isUnwanted = false): void {
    const part = this.folder?.partOf(name) ?? "";
    try {
      if (isUnwanted || statSync(part).size === 0) rmSync(part);
    } catch {}
    // No answer counts any more, and the next request ends the file on the aircraft.
    if (this.asked?.name === name) this.asked = { name: "", token: 0, heldBytes: 0 };
    this.end(name, { state: "failed", problem });
    this.options.note("warning", "file-failed", `${quote(name)} was not fetched: ${problem}`);
  }

  private end(name: string, changes: Partial<OfferedFile>): void {
    if (this.incoming?.head.name === name) this.incoming = undefined;
    this.queue = this.queue.filter((each) => each.name !== name);
    this.setState(name, { ...changes, endedMs: this.options.nowMs() });
  }

  /** Forgets the details of its last state. */
  private setState(name: string, changes: Partial<OfferedFile>): void {
    this.update(name, { leftMs: undefined, path: undefined, problem: undefined, ...changes });
  }

  private update(name: string, changes: Partial<OfferedFile>): void {
    const known = this.files.get(name) ?? { name, sizeBytes: 0, state: "offered", receivedBytes: 0 };
    this.files.set(name, { ...known, ...changes });
    this.snapshot = undefined;
    if (this.files.size <= MAX_KNOWN) return;
    const oldest = [...this.files.values()].find(({ endedMs }) => endedMs !== undefined);
    if (oldest) this.files.delete(oldest.name);
  }
}
