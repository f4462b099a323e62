import { describe, expect, it } from "vitest";
import { PROFILES } from "../../../hil/ether/index.js";
import { seededRandom } from "../../../hil/random.js";
import { watchNonces } from "../../../hil/rig/nonces.js";
import { Endpoint } from "../../../shared/endpoint.js";
import { eavesdrop } from "../../support/eavesdropper.js";
import {
  chatter,
  connectedPair,
  expectRecovery,
  KEY,
  listen,
  numbered,
  openPair,
  ROLES,
  statusOf,
} from "../../support/link.js";

const SIGNS = { key: KEY };
const ENCRYPTS = { key: KEY, encrypt: true };

describe("an encrypted link", () => {
  function overheard(options) {
    const search = eavesdrop();
    const pair = connectedPair({ options, radio: PROFILES["ber-1e-4"] });
    const urgent = numbered(20, "urgent");
    const stops = [chatter(pair), pair.every(200, () => pair.aircraft.sendUrgent(urgent()))];
    pair.run(3000);
    for (const each of stops) each();
    expectRecovery(pair);
    return search();
  }

  it("shows no payload of either protocol, either way, where a key alone shows them all", () => {
    const [hidden, shown] = [overheard(ENCRYPTS), overheard(SIGNS)];
    expect(hidden.sought).toBeGreaterThan(2000);
    expect(hidden.found).toEqual([]);
    expect(new Set(shown.found).size).toBeGreaterThan(0.95 * shown.sought);
  });

  it("shows none and repeats no nonce over two radios, as each is cut in turn", () => {
    const search = eavesdrop();
    const pair = openPair({
      options: ENCRYPTS,
      secondRadio: PROFILES.sik,
      create: (options) =>
        watchNonces(new Endpoint(options), (nonce) => pair.checker.encrypted(nonce, pair.nowMs)),
    });
    const stop = chatter(pair);
    for (const path of [0, 1]) {
      pair.run(2000);
      pair.configure("both", { outage: true }, path);
      const heard = ROLES.map((role) => listen(pair.end(role)));
      pair.run(3000);
      for (const { gdp, wdp } of heard) expect(Math.min(gdp.length, wdp.length)).toBeGreaterThan(10);
      pair.heal();
    }
    stop();
    expectRecovery(pair);
    expect(search().found).toEqual([]);
  });

  it("lets a listener with the key join at any moment", () => {
    const pair = connectedPair({ options: ENCRYPTS });
    chatter(pair);
    pair.run(7300);
    const heard = listen(pair.add("listener"));
    pair.run(5000);
    expect(heard.gdp.length).toBeGreaterThan(40);
    expect(heard.wdp.length).toBeGreaterThan(25);
  });

  it("needs a key", () => {
    expect(() => new Endpoint({ role: "ground", baud: 9600, encrypt: true })).toThrow("encrypt needs a key");
    expect(() => new Endpoint({ role: "ground", baud: 9600, key: KEY, encrypt: "no" })).toThrow(
      /true or false/,
    );
  });
});

describe("ends that disagree never link, and both name the cause", () => {
  it.each([
    ["only the aircraft encrypts", ENCRYPTS, SIGNS, "encryption-mismatch"],
    ["only the ground encrypts", SIGNS, ENCRYPTS, "encryption-mismatch"],
    ["the ground has no key", ENCRYPTS, {}, "key-mismatch"],
    ["the keys differ", ENCRYPTS, { ...ENCRYPTS, key: KEY.map((byte) => byte ^ 1) }, "key-mismatch"],
  ])("%s", (_name, aircraft, ground, problem) => {
    const search = eavesdrop();
    const pair = openPair({ aircraft: { options: aircraft }, ground: { options: ground } });
    const listener = pair.add("listener", { options: ground });
    chatter(pair);
    pair.run(4000);
    expect(search().found).toEqual([]);
    for (const end of [...ROLES.map((role) => pair.end(role)), listener])
      expect(statusOf(end)).toMatchObject({ state: "connecting", problem });
  });
});

describe("no nonce repeats", () => {
  const board = (options) => ({
    role: "aircraft",
    baud: 57_600,
    ...ENCRYPTS,
    random: seededRandom(0),
    ...options,
  });

  /** Plays the same input, at the very same times, to each aircraft. Gives the count of nonces, and of distinct ones. */
  function noncesOf(boards, input = []) {
    const nonces = [];
    for (const options of boards) {
      const aircraft = watchNonces(new Endpoint(board(options)), (nonce) => nonces.push(nonce));
      for (let nowMs = 0; nowMs < 300; nowMs++) {
        aircraft.poll(nowMs);
        for (const { bytes } of input.filter(({ atMs }) => atMs === nowMs)) aircraft.receive(bytes, nowMs);
        aircraft.sendWdp(0, Uint8Array.of(nowMs), nowMs);
      }
    }
    return { used: nonces.length, repeats: nonces.length - new Set(nonces).size };
  }

  it.each([
    ["boots", [{ bootCount: 1 }, { bootCount: 2 }]],
    ["boots that are not counted", [{}, {}]],
    ["aircraft with one key", ["a", "b"].map((name) => ({ name, bootCount: 1 }))],
  ])("in the broadcasts of two %s, whose random numbers and clocks agree", (_name, boards) => {
    const { used, repeats } = noncesOf(boards.map((options) => ({ ...options, broadcast: true })));
    expect(used).toBeGreaterThan(20);
    expect(repeats).toBe(0);
  });

  it("when a call and an open are played back to the next boot, though it would to the same count", () => {
    const aircraft = new Endpoint(board({ bootCount: 1 }));
    const ground = new Endpoint({ role: "ground", baud: 57_600, ...ENCRYPTS, random: seededRandom(1) });
    const input = [];
    for (let atMs = 0; atMs < 300; atMs++) {
      const [bytes, down] = [ground.poll(atMs), aircraft.poll(atMs)];
      if (down) ground.receive(down, atMs);
      if (bytes) aircraft.receive(bytes, atMs);
      if (bytes) input.push({ atMs, bytes });
    }
    const replay = (bootCount) => noncesOf([{ bootCount: 1 }, { bootCount }], input);
    expect(replay(1).repeats).toBeGreaterThan(0);
    expect(replay(2).repeats).toBe(0);
  });
});
