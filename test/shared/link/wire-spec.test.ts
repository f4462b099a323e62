// Holds docs/internals/wire.md to the code: the page's vectors are decoded by its own rules, with Node's CRC and hash
// and the bare cipher, and must be what the endpoints write.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import { describe, expect, it } from "vitest";
import { Dissector } from "../../../hil/report/dissect.js";
import { Endpoint } from "../../../shared/endpoint.js";
import { createAscon } from "../../../shared/kernels/ascon.js";

const page = readFileSync(new URL("../../../docs/internals/wire.md", import.meta.url), "utf8");
const KEY = Uint8Array.from({ length: 32 }, (_, index) => index);

const QUICK = { baud: 57600, delayMs: 10, untilMs: 1100, talks: true, types: [0x80, 0x81, 0x82, 0x83, 0xf3] };
const IN_TURNS = { baud: 9600, delayMs: 70, untilMs: 470, talks: false, types: [0x86, 0x87] };

/** A conversation that the page describes. */
function converse({
  key,
  encrypt,
  baud,
  delayMs,
  untilMs,
  talks,
  urgent = false,
  paths = [{ baud }],
  steersMs = -1,
}) {
  const common = { paths, key, encrypt };
  const ends = {
    up: new Endpoint({ role: "ground", random: () => 0.25, ...common }),
    down: new Endpoint({ role: "aircraft", name: "K1", random: () => 0.5, ...common }),
  };
  const writes = [];
  for (let nowMs = 0; nowMs <= untilMs; nowMs++) {
    for (const write of writes.filter(({ atMs }) => atMs + delayMs === nowMs)) {
      ends[write.direction === "up" ? "down" : "up"].receive(write.bytes, nowMs, write.path);
    }
    if ((talks && nowMs === 100) || nowMs === steersMs)
      ends.up.sendWdp(3, Uint8Array.of(0xc1, 0xd9, 0x01), nowMs);
    if (talks && nowMs === 150) ends.down.sendGdp(Buffer.from("hi"), nowMs);
    if (urgent && nowMs === 100) ends.down.sendUrgent(Buffer.from("sos"), nowMs);
    if (talks && nowMs === 200) ends.up.sendGdp(Buffer.from("arm"), nowMs);
    for (const direction of ["up", "down"]) {
      for (const path of paths.keys()) {
        const bytes = ends[direction].poll(nowMs, path);
        if (bytes) writes.push({ direction, path, atMs: nowMs, bytes: Buffer.from(bytes) });
      }
    }
  }
  return writes;
}

const listed = (writes) =>
  writes.map(
    ({ atMs, direction, path, bytes }) => `${atMs} ${direction}${path ? 2 : ""} ${bytes.toString("hex")}`,
  );

function vectors(heading) {
  const block = page.split(`### ${heading}\n`)[1].split("```")[1];
  return [...block.matchAll(/^ *(\d+) (up|down)(2?) +([0-9a-f]+)/gm)].map(
    ([, atMs, direction, second, hex]) => ({
      direction,
      path: second ? 1 : 0,
      atMs: Number(atMs),
      bytes: Buffer.from(hex, "hex"),
    }),
  );
}

function framesOf(writes, direction) {
  const text = Buffer.concat(
    writes.filter((write) => write.direction === direction).map(({ bytes }) => bytes),
  );
  return text
    .toString("latin1")
    .split("\xc1")
    .filter(Boolean)
    .map((run) => run.replace(/\xd9(.)/gs, (_, code) => String.fromCharCode(code.charCodeAt(0) ^ 0x55)))
    .map((frame) => Buffer.from(frame, "latin1"));
}

function trailer(key, size, ...parts) {
  const covered = Buffer.concat(parts.map((part) => Buffer.from(part)));
  if (key) return createHash("sha256").update(key).update(covered).digest().subarray(0, size);
  return Buffer.from(Uint32Array.of(crc32(covered)).buffer);
}

function decrypt(key, front, epoch, frame) {
  const ascon = createAscon(trailer(key, 16, [0x10]).toString("latin1"));
  const headBytes = epoch.length === 0 ? 6 : frame[0] === 0x80 ? 7 : 2;
  const bytes = Buffer.from([...front, ...epoch, ...frame]).toString("latin1");
  return ascon(bytes, 0, front.length + epoch.length + headBytes);
}

describe.each([
  ["Without a key", QUICK],
  ["With a key", { ...QUICK, key: KEY }],
  ["With encryption", { ...QUICK, key: KEY, encrypt: true, untilMs: 220, types: [0x80, 0x81, 0x82] }],
  ["In turns", IN_TURNS],
  ["An urgent message", { ...QUICK, talks: false, urgent: true, untilMs: 400, types: [0x88] }],
])("the wire specification's vectors: %s", (heading, talk) => {
  const { key, encrypt } = talk;

  it("are what the endpoints write", () => {
    expect(listed(converse(talk))).toEqual(listed(vectors(heading)));
  });

  it("hold under the checks as the page defines them", () => {
    const writes = vectors(heading);
    const open = framesOf(writes, "up").find((frame) => frame[0] === 0xf1);
    const size = encrypt ? 10 : key ? 6 : 4;
    const salt = trailer(key, size, [3], open.subarray(3, 23));
    const texts = [];
    const types = new Set();
    for (const [direction, domain] of [
      ["down", 1],
      ["up", 2],
    ]) {
      for (const frame of framesOf(writes, direction)) {
        types.add(Math.max(frame[0], 0x7f));
        if (frame[0] >= 0xf0) {
          expect(frame.subarray(-4)).toEqual(trailer(undefined, 4, frame.subarray(0, -4)));
          if (key)
            expect(frame.subarray(-size - 4, -4)).toEqual(
              trailer(key, size, [0], frame.subarray(0, -size - 4)),
            );
        } else {
          const epoch = frame[0] <= 0x80 || frame[0] === 0x8f ? [0, 0, 0, 0] : [];
          if (encrypt) texts.push(decrypt(key, [domain, ...salt], epoch, frame));
          else
            expect(frame.subarray(-size)).toEqual(
              trailer(key, size, [domain], salt, epoch, frame.subarray(0, -size)),
            );
        }
      }
    }
    expect(texts).not.toContain(undefined);
    if (encrypt) expect(texts).toEqual(expect.arrayContaining(["\xc1\xd9\x01", "\x02hi", "\x03arm"]));
    expect([...types]).toEqual(expect.arrayContaining([0x7f, 0x84, 0xf0, 0xf1, 0xf2, ...talk.types]));
  });

  it("are all valid to the dissector, and none is once a bit is flipped", () => {
    const dissector = new Dissector(key);
    const writes = vectors(heading);
    const frames = writes.flatMap(({ direction, bytes }) => dissector.push(direction, bytes));
    expect(frames.filter((frame) => !frame.valid)).toEqual([]);
    expect(frames.some(({ summary }) => summary.includes("channel 3, 3 bytes c1d901"))).toBe(talk.talks);
    for (const { direction, bytes } of writes.filter(
      (write) => write.bytes.at(-1) === 0xc1 && write.bytes[0] === 0xc1,
    )) {
      bytes[4] ^= 1;
      expect(dissector.push(direction, bytes)[0].valid).toBe(false);
    }
  });
});

it("the wire specification's vectors of two radios are what the endpoints write, and mean what the page says", () => {
  const paths = [{ baud: 57600 }, { baud: 57600 }];
  const writes = vectors("Over two radios");
  expect(listed(converse({ paths, delayMs: 10, untilMs: 340, steersMs: 340 }))).toEqual(listed(writes));
  const [first, second] = [0, 1].map((path) => {
    const frames = framesOf(
      writes.filter((write) => write.path === path),
      "up",
    );
    const last = (type) => frames.findLast((frame) => frame[0] === type);
    const salt = trailer(undefined, 4, [3], last(0xf1).subarray(3, 23));
    for (const frame of frames.filter(([type]) => type < 0xf0))
      expect(frame.subarray(-4)).toEqual(trailer(undefined, 4, [2], salt, frame.subarray(0, -4)));
    const role = last(0x83).readUInt16LE(last(0x83).length - 6);
    return {
      name: crc32(salt),
      joins: last(0xf1).readUInt32LE(25),
      role,
      stick: last(0x81).subarray(6, -4).toString("hex"),
    };
  });
  expect(first).toMatchObject({ joins: 0, role: 1, stick: "00000001c1d901" });
  expect(second).toMatchObject({ joins: first.name, role: 0, stick: first.stick });
  const dissector = new Dissector();
  const told = writes.flatMap(({ direction, path, bytes }) => (path ? dissector.push(direction, bytes) : []));
  expect(told.map(({ summary }) => summary).join("\n")).toMatch(
    /joins 9337ba13.*spare in term 0.*3 bytes c1d901, number 1$/s,
  );
});
