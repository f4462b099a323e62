import { crc32 } from "node:zlib";
import { describe, expect, it } from "vitest";
import { DIRECTIONS, opposite, PROFILES } from "../../../hil/ether/index.js";
import { seededRandom } from "../../../hil/random.js";
import { DELIMITER, Wire } from "../../../shared/link/wire.js";
import {
  chatter,
  connectedPair,
  expectRecovery,
  joinWrites,
  KEY,
  listen,
  numbered,
  openPair,
  ROLES,
  recordWire,
  statusOf,
} from "../../support/link.js";

const OTHER_KEY = KEY.map((byte, at) => (at === 31 ? byte ^ 1 : byte));
const keyed = { options: { key: KEY } };
const NOTHING = { gdp: [], ids: [], wdp: [], losses: [] };

/** Five seconds of a busy link, from its first greeting on. */
function recordConnection(setup) {
  const pair = openPair(setup);
  const wire = recordWire(pair);
  const stop = chatter(pair);
  pair.run(5000);
  stop();
  pair.tap = undefined;
  return { pair, wire };
}

/** The same frames with `change` applied and their last four bytes made a right CRC-32, which needs no key. */
function rewriteFrames(bytes, change) {
  const out = [];
  let frame = [];
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] !== DELIMITER) {
      frame.push(bytes[at] === Wire.Escape ? bytes[++at] ^ Wire.EscapeMask : bytes[at]);
      continue;
    }
    const changed = Buffer.from(frame);
    frame = [];
    if (changed.length > 4) {
      change(changed);
      changed.writeUInt32LE(crc32(changed.subarray(0, -4)), changed.length - 4);
    }
    for (const byte of changed)
      out.push(
        ...(byte === DELIMITER || byte === Wire.Escape ? [Wire.Escape, byte ^ Wire.EscapeMask] : [byte]),
      );
    out.push(DELIMITER);
  }
  return Uint8Array.from(out);
}

/** Hands both ends `intrude(direction)` twice a second. The checker sees to it that none of it is delivered. */
function expectUndisturbed(pair, intrude) {
  const heard = ROLES.map((role) => listen(pair.end(role)));
  const sessions = () => ROLES.map((role) => statusOf(pair.end(role)).counters.sessions);
  const before = sessions();
  const stops = [
    chatter(pair),
    pair.every(503, () => {
      for (const direction of DIRECTIONS) pair.receiver(direction).receive(intrude(direction));
    }),
  ];
  pair.run(8000);
  for (const { gdp, wdp, losses } of heard) {
    // An intrusion may cut the one frame that is arriving, as noise would.
    expect(wdp.length).toBeGreaterThan(0.9 * 200);
    expect(gdp.length).toBeGreaterThan(0.9 * 80);
    expect(losses).toEqual([]);
  }
  expect(sessions()).toEqual(before);
  for (const role of ROLES) expect(statusOf(pair.end(role)).state).toBe("up");
  for (const stop of stops) stop();
  expectRecovery(pair);
}

describe("with a key, these deliver nothing and do not break a live link", () => {
  it.each([
    ["frames forged under another key", OTHER_KEY],
    ["frames forged without a key", undefined],
  ])("%s", (_name, key) => {
    // The same seed gives the forger the very nonces and clocks of the real link.
    const { wire } = recordConnection({ options: { key } });
    expectUndisturbed(connectedPair(keyed), (direction) => joinWrites(wire[direction]));
  });

  it("altered frames whose checksums were mended", () => {
    const pair = openPair(keyed);
    const wire = recordWire(pair);
    pair.run(1000);
    const random = seededRandom(1);
    const flipBit = (frame) => {
      frame[Math.floor(random() * (frame.length - 4))] ^= 1 << (8 * random());
    };
    expectUndisturbed(pair, (direction) => rewriteFrames(joinWrites(wire[direction]), flipBit));
  });

  it("an end's own frames, reflected", () => {
    const pair = openPair(keyed);
    const wire = recordWire(pair);
    pair.run(1000);
    expectUndisturbed(pair, (direction) => joinWrites(wire[opposite(direction)]));
  });

  it("the present session, replayed from its first greeting", () => {
    const pair = openPair(keyed);
    const wire = recordWire(pair);
    pair.run(1000);
    expectUndisturbed(pair, (direction) => joinWrites(wire[direction]));
  });

  it.each(ROLES)("a connection from before the %s rebooted", (role) => {
    const board = (bootCount) => ({ options: { random: seededRandom(0), bootCount } });
    const { pair, wire } = recordConnection({ ...keyed, aircraft: board(1) });
    pair.end(role).reboot(role === "aircraft" ? board(2) : {});
    pair.run(5000);
    expectUndisturbed(pair, (direction) => joinWrites(wire[direction]));
  });
});

describe.each(DIRECTIONS)(
  "with a key, a frame %s with any one bit changed is refused, and the true one taken",
  (direction) => {
    it.each(["wdp", "gdp"])("%s", (protocol) => {
      const pair = connectedPair(keyed);
      pair.run(1000);
      const heard = listen(pair.receiver(direction));
      const wire = recordWire(pair);
      const payload = numbered(12)();
      pair.configure(direction, { outage: true });
      if (protocol === "wdp") pair.sender(direction).sendWdp(3, payload);
      else pair.sender(direction).sendGdp(payload);
      pair.runUntil(() => joinWrites(wire[direction]).includes(payload.subarray(4, 8)), 200);
      pair.run(20);
      const bytes = joinWrites(wire[direction]);
      const end = bytes.indexOf(DELIMITER, bytes.indexOf(payload.subarray(4, 8)));
      const frame = bytes.subarray(bytes.lastIndexOf(DELIMITER, end - 1), end + 1);
      for (let bit = 8; bit < 8 * (frame.length - 1); bit++) {
        pair
          .receiver(direction)
          .receive(frame.map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte)));
      }
      expect(heard).toEqual(NOTHING);
      pair.receiver(direction).receive(frame);
      expect(heard[protocol]).toHaveLength(1);
    });
  },
);

describe("a whole earlier connection, played back with its very timing", () => {
  /** What an end makes of it, with the real other end gone. */
  const playBack = (direction, setup) => {
    const board = { options: { random: seededRandom(0), bootCount: 1 } };
    const { wire } = recordConnection({ ...keyed, aircraft: board });
    const pair = openPair({ ...keyed, ...setup, check: false });
    pair.sender(direction).reboot({ downMs: 1e9 });
    const heard = listen(pair.receiver(direction));
    for (const { bytes, atMs } of wire[direction]) pair.at(atMs, () => pair.transmit(direction, bytes));
    pair.run(6000);
    return heard;
  };

  it("delivers nothing to a board whose random numbers and clock repeat", () => {
    const board = (bootCount) => ({ aircraft: { options: { random: seededRandom(0), bootCount } } });
    expect(playBack("up", board(2))).toEqual(NOTHING);
    // The playback is faithful: a board that repeated its boot count too could not tell.
    expect(playBack("up", board(1)).wdp.length).toBeGreaterThan(100);
  });

  it("delivers nothing to a restarted ground", () => {
    expect(playBack("down", { seed: 2 })).toEqual(NOTHING);
  });
});

describe("ends that differ say so, and deliver nothing", () => {
  const expectMismatch = (pair, problem) => {
    const heard = ROLES.map((role) => listen(pair.end(role)));
    chatter(pair);
    pair.run(10_000);
    for (const role of ROLES)
      expect(statusOf(pair.end(role)), role).toMatchObject({ state: "connecting", problem });
    expect(heard).toEqual([NOTHING, NOTHING]);
  };

  it.each([
    ["in their keys", KEY, OTHER_KEY],
    ["in that only the aircraft has a key", KEY, undefined],
    ["in that only the ground has a key", undefined, KEY],
  ])("%s", (_name, aircraftKey, groundKey) => {
    expectMismatch(
      openPair({ aircraft: { options: { key: aircraftKey } }, ground: { options: { key: groundKey } } }),
      "key-mismatch",
    );
  });

  it("in their wire versions", () => {
    const pair = openPair({ radio: { ...PROFILES.clean, outage: true } });
    const wire = recordWire(pair);
    const nextVersion = (greeting) => greeting[1]++;
    pair.every(100, () => {
      for (const direction of DIRECTIONS) {
        if (wire[direction].at(-1)?.bytes.at(-1) !== DELIMITER) continue;
        pair.receiver(direction).receive(rewriteFrames(joinWrites(wire[direction].splice(0)), nextVersion));
      }
    });
    expectMismatch(pair, "version-mismatch");
  });
});

describe("authentication is not encryption", () => {
  it("payloads are readable on the wire, and the key is not on it", () => {
    const pair = openPair(keyed);
    const wire = recordWire(pair);
    pair.aircraft.sendGdp(Buffer.from("altitude"));
    pair.run(2000);
    const bytes = joinWrites([...wire.down, ...wire.up]);
    expect(bytes.includes("altitude")).toBe(true);
    for (let at = 0; at < KEY.length; at += 4) expect(bytes.includes(KEY.subarray(at, at + 4))).toBe(false);
  });
});
