/**
 * Answers requests for files with notices, in steps that are short enough for a handler. It knows no radio or cable.
 *
 * - It opens only a name that the offer lists at that moment.
 * - A file is hashed before it is sent, and holds at most a block of RAM. One that changes meanwhile fails its hash.
 * - A list goes ahead of a file, and a request for a file ends the one before.
 */

import { FileNotice, FileRequest, Files, hashBlock } from "../../shared/gdp/file-format.js";
import { RecordHeader } from "../../shared/link/wire.js";
import type { Platform } from "../../shared/platform.js";
import { listOffered, type Offer, type Offered, type OpenFile } from "./sources.js";

declare const E: { toArrayBuffer(bytes: string): ArrayBuffer };

const enum Sending {
  /** A head is repeated this often, for listeners who missed it. */
  HeadEveryBytes = 2048,
  ReasonBytes = 100,
}

export interface FileServer {
  take_(request: string): void;
  /** An empty name only ends the present file. Without a token, the hash is its token. */
  fetch_(name: string, token: number): void;
  isBusy_(): unknown;
  /** Whether the next step gives a piece or a head, which is quick. */
  isSending_(): unknown;
  /** The next record, with at most so many bytes of the file, or "" for a step that gave none. */
  step_(pieceBytes: number): string;
}

export function createFileServer(platform: Platform, offer: Offer): FileServer {
  let listToken = 0;
  let unlisted: Offered[] | undefined;
  let name = "";
  let token = 0;
  let file: OpenFile | undefined;
  let isHashed = false;
  let hash = 0;
  let at = 0;
  let headAt = 0;
  /** What the ground says that it has, and where the file therefore starts. */
  let heldBytes = 0;
  let heldHash = 0;
  let startAt = 0;

  const record = (kind: FileNotice, forToken: number, value: number, rest: string): string =>
    platform.chr_(RecordHeader.Notice, Files.NoticeHeadBytes + rest.length) +
    platform.words_([kind, forToken, value, value >> 16]) +
    rest;

  const read = (open: OpenFile, most: number): string =>
    (at < open.size_ && open.read_(at, Math.min(most, open.size_ - at))) || "";

  function fetch(nextName: string, nextToken: number): void {
    const last = file;
    name = nextName;
    token = nextToken;
    file = undefined;
    isHashed = false;
    hash = at = headAt = heldBytes = startAt = 0;
    if (last && last.close_) last.close_();
  }

  function list(): string {
    unlisted = unlisted || listOffered(offer).slice(0, Files.MostListed);
    const next = unlisted.shift();
    if (!next) return endList(FileNotice.Listed, "");
    const open = next[1](next[0]);
    if (open && open.close_) open.close_();
    return open ? record(FileNotice.Listed, listToken, open.size_, next[0]) : "";
  }

  function endList(kind: FileNotice, text: string): string {
    const last = record(kind, listToken, 0, text);
    listToken = 0;
    return last;
  }

  function prepare(): string {
    if (!file) {
      const found = listOffered(offer).find((each) => each[0] === name);
      file = found && found[1](name);
      if (!file) throw "the app does not offer it";
      if (file.size_ > Files.MostBytes) throw "it is over the limit of 4 MiB";
      return "";
    }
    if (at === heldBytes && hash === heldHash) startAt = at;
    const block = read(file, Files.BlockBytes);
    if (block) hash = hashBlock(platform, hash, block);
    isHashed = !block;
    at = block ? at + block.length : startAt;
    return "";
  }

  function send(open: OpenFile, pieceBytes: number): string {
    const size = open.size_;
    if (at < headAt) {
      const bytes = read(open, pieceBytes);
      if (bytes) return record(FileNotice.Piece, token || hash, (at += bytes.length) - bytes.length, bytes);
      at = size;
    }
    const facts = platform.words_([size, size >> 16, hash, hash >> 16]) + name;
    const head = record(FileNotice.Head, token || hash, at, facts);
    headAt = at + Sending.HeadEveryBytes;
    if (at >= size) fetch("", 0);
    return head;
  }

  return {
    fetch_: fetch,
    isBusy_: () => listToken || name,
    isSending_: () => isHashed && !listToken,
    take_(request: string): void {
      const numbers = new Int32Array(
        E.toArrayBuffer(request.substr(Files.RequestNumbersAt, Files.RequestNameAt - Files.RequestNumbersAt)),
      );
      if (numbers[0] === FileRequest.List) {
        listToken = numbers[1];
        unlisted = undefined;
      } else {
        fetch(request.substr(Files.RequestNameAt), numbers[1]);
        heldBytes = numbers[2];
        heldHash = numbers[3];
      }
    },
    step_(pieceBytes: number): string {
      try {
        return listToken ? list() : isHashed ? send(file as OpenFile, pieceBytes) : name && prepare();
      } catch (error) {
        const reason = ("" + error).substr(0, Sending.ReasonBytes);
        if (listToken) return endList(FileNotice.Failed, reason);
        const failed = record(FileNotice.Failed, token, 0, reason);
        fetch("", 0);
        return failed;
      }
    },
  };
}
