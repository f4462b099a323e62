/** What the tests of the core share. They use the public contract, and of the wire only its delimiter. */

import { ok } from "node:assert";
import { DIRECTIONS, PROFILES } from "../../hil/ether/index.js";
import { randomBytes, seededRandom } from "../../hil/random.js";
import { Pair } from "../../hil/rig/index.js";
import { DELIMITER } from "../../shared/link/wire.js";

export const ROLES = ["aircraft", "ground"] as const;
export const KEY = randomBytes(seededRandom(1, "key"), 32);

export function openPair(setup = {}) {
  return new Pair({ radio: PROFILES.clean, seed: 1, ...setup });
}

export function statusOf(end) {
  return end.endpoint.status(end.clockMs());
}

/** A pair whose ends both say that the link is up. */
export function connectedPair(setup = {}) {
  const pair = openPair(setup);
  const isUp = () => ROLES.every((role) => statusOf(pair.end(role)).state === "up");
  ok(pair.runUntil(isUp, 20_000), "the link comes up");
  return pair;
}

/** Makes random payloads that start with their number, in four bytes. Sources of different names differ. */
export function numbered(length, name = "") {
  const random = seededRandom(length, name);
  let count = 0;
  return () => {
    const payload = randomBytes(random, length);
    new DataView(payload.buffer).setUint32(0, count++);
    return payload;
  };
}

export function numberOf(payload) {
  return new DataView(payload.buffer, payload.byteOffset).getUint32(0);
}

/** Collects what an end's application is handed from now on. */
export function listen(end) {
  const heard = { gdp: [], ids: [], wdp: [], losses: [] };
  end.onGdp = (payload, id) => {
    heard.gdp.push(payload);
    heard.ids.push(id);
  };
  end.onWdp = (channel, payload) => heard.wdp.push({ channel, payload });
  end.onLoss = (report) => heard.losses.push(report);
  return heard;
}

/** Sends 12-byte commands at 25 Hz, and notes how long each that arrives took. */
export function streamCommands(pair, direction) {
  const next = numbered(12, direction);
  const sentMs = [];
  const latenciesMs = [];
  pair.receiver(direction).onWdp = (_channel, payload) =>
    latenciesMs.push(pair.nowMs - sentMs[numberOf(payload)]);
  const stop = pair.every(40, () => {
    sentMs.push(pair.nowMs);
    pair.sender(direction).sendWdp(0, next());
  });
  return { latenciesMs, stop };
}

/** Both protocols both ways, at a modest rate, until the returned function is called. */
export function chatter(pair) {
  const stops = DIRECTIONS.flatMap((direction) => {
    const [message, command] = [numbered(40, direction), numbered(12, direction)];
    return [
      pair.every(100, () => pair.sender(direction).sendGdp(message())),
      pair.every(40, () => pair.sender(direction).sendWdp(0, command())),
    ];
  });
  return () => {
    for (const stop of stops) stop();
  };
}

/** Keeps what both ends write from now on. */
export function recordWire(pair) {
  const writes = { up: [], down: [] };
  pair.tap = ({ direction, stage, bytes, atMs }) => {
    if (stage === "written") writes[direction].push({ bytes: bytes.slice(), atMs });
  };
  return writes;
}

/** Recorded writes as one run of bytes, behind a delimiter that parts them from whatever came before. */
export function joinWrites(writes) {
  return Buffer.concat([Uint8Array.of(DELIMITER), ...writes.map((write) => write.bytes)]);
}

/** Heals the link. All that is owed must arrive, then new GDP and WDP both ways, with no guarantee broken. */
export function expectRecovery(pair, limitMs = 30_000) {
  const seed = `(seed ${pair.seed})`;
  pair.heal();
  const lasts = DIRECTIONS.map((direction) => ({ direction, payload: numbered(8, `last ${direction}`)() }));
  const offerLasts = () => {
    while (lasts.length > 0 && pair.sender(lasts[0].direction).sendGdp(lasts[0].payload)) lasts.shift();
    return lasts.length === 0;
  };
  const taken = pair.runUntil(offerLasts, limitMs);
  pair.drain(limitMs);
  pair.checker.finish(pair.nowMs);
  pair.checker.assertHeld();
  ok(taken, `G2: a last message is taken ${seed}`);
  const released = () => ROLES.every((role) => statusOf(pair.end(role)).backlogBytes === 0);
  ok(pair.runUntil(released, limitMs), `G7: the backlogs empty ${seed}`);
  for (const direction of DIRECTIONS) {
    const { wdp } = listen(pair.receiver(direction));
    const next = numbered(8, `last ${direction}`);
    const stop = pair.every(500, () => pair.sender(direction).sendWdp(15, next()));
    const flows = pair.runUntil(
      () => wdp.some(({ channel }) => channel === 15),
      5000 + 4 * pair.ground.turnMs(),
    );
    ok(flows, `G6: WDP flows ${direction} again ${seed}`);
    stop();
  }
  pair.checker.assertHeld();
}
