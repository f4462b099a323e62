import { describe, expect, it } from "vitest";
import { Checker } from "../../../hil/check/index.js";

const bytes = (text) => new TextEncoder().encode(text);

/** Each letter is a message. Steps return the script, so that a history reads as one line. */
function script(direction = "down", options = {}) {
  const checker = new Checker({ seed: 42, leastDelayMs: 20, ...options });
  const [sender, receiver] = direction === "down" ? ["aircraft", "ground"] : ["ground", "aircraft"];
  let nowMs = 0;
  const each = (action) => (letters) => {
    for (const letter of letters) action(bytes(letter));
    return steps;
  };
  const step =
    (action) =>
    (...args) => {
      action(...args);
      return steps;
    };
  const steps = {
    checker,
    accept: each((payload) => checker.gdpAccepted(direction, payload, nowMs)),
    deliver: each((payload) => checker.gdpDelivered(direction, payload, nowMs)),
    echo: each((payload) => checker.gdpDelivered(direction === "up" ? "down" : "up", payload, nowMs)),
    withdraw: each((payload) => checker.gdpWithdrawn(payload, nowMs)),
    send: each((payload) => checker.wdpSent(direction, 0, payload, nowMs)),
    hear: each((payload) => checker.wdpDelivered(direction, 0, payload, nowMs)),
    wait: step((ms) => {
      nowMs += ms;
    }),
    rebootSender: step(() => checker.rebooted(sender, nowMs)),
    rebootReceiver: step((how) => checker.rebooted(receiver, nowMs, how)),
    tellEnded: step(() =>
      checker.lossReported(receiver, { kind: "stream-ended", stream: 1, nextIndex: 0 }, nowMs),
    ),
    tellLost: step((letters) =>
      checker.lossReported(sender, { kind: "possibly-lost", messages: [...letters].map(bytes) }, nowMs),
    ),
    broken: () => {
      checker.finish(nowMs);
      return checker.violations.map((violation) => violation.guarantee);
    },
  };
  return steps;
}

describe("the checker passes", () => {
  it.each([
    ["messages in order, equal ones too", script().accept("aaba").deliver("aaba")],
    [
      "repeats after a ground that remembers nothing",
      script().accept("abacd").deliver("abac").rebootReceiver().deliver("abacd"),
    ],
    [
      "a reported end of stream",
      script().accept("abc").deliver("a").rebootSender().accept("d").tellEnded().deliver("d"),
    ],
    [
      "an old stream that a spool resumes",
      script().accept("abc").deliver("a").rebootSender().accept("d").deliver("bcd"),
    ],
    [
      "commands reported as possibly lost",
      script("up").accept("abcd").deliver("ab").rebootReceiver().tellLost("bc").deliver("d"),
    ],
    [
      "a new boot whose first message equals the old one's next",
      script().accept("abc").deliver("a").rebootSender().accept("bd").tellEnded().deliver("bd"),
    ],
    [
      "a new boot whose first message a restarted ground might be hearing again",
      script().accept("abc").deliver("ab").rebootReceiver().rebootSender().accept("ad").deliver("ad"),
    ],
    ["a withdrawn command", script("up").accept("abc").withdraw("b").deliver("ac")],
    ["WDP with gaps", script().send("abc").wait(500).hear("ac")],
    [
      "a steady stick, credited to a fresh message",
      script().send("a").wait(9000).send("aa").wait(20).hear("aa"),
    ],
  ])("%s", (_name, history) => {
    expect(history.broken()).toEqual([]);
  });
});

describe("the checker catches", () => {
  it.each([
    ["a lost message", "G1", script().accept("abc").deliver("ac")],
    ["a duplicate", "G1", script().accept("abc").deliver("abbc")],
    ["a swap", "G1", script().accept("abc").deliver("bac")],
    ["an invented message", "G1", script().accept("a").deliver("xa")],
    [
      "a gap after the ground's restart",
      "G1",
      script().accept("abc").deliver("a").rebootReceiver().deliver("c"),
    ],
    [
      "a repeat by a ground that remembers",
      "G1",
      script().accept("ab").deliver("a").rebootReceiver({ remembers: true }).deliver("ab"),
    ],
    [
      "a command that runs twice",
      "G1",
      script("up").accept("ab").deliver("a").rebootReceiver().deliver("ab"),
    ],
    [
      "a command lost in a reboot without a report",
      "G1",
      script("up").accept("ab").rebootReceiver().deliver("b"),
    ],
    ["a last message that never comes", "G2", script().accept("abc").deliver("ab")],
    ["WDP twice", "G3", script().send("a").hear("aa")],
    ["WDP behind a newer message", "G3", script().send("ab").hear("ba")],
    ["WDP that nobody sent", "G3", script().hear("a")],
    ["stale WDP", "G4", script().send("a").wait(560).hear("a")],
    [
      "GDP of an earlier session",
      "G5",
      script().accept("a").deliver("a").rebootSender().accept("b").deliver("ba"),
    ],
    ["WDP of an earlier session", "G5", script().send("a").hear("a").rebootReceiver().hear("a")],
    [
      "a tail lost in silence",
      "G6",
      script().accept("ab").deliver("a").rebootSender().accept("c").deliver("c"),
    ],
    [
      "a tail lost in silence behind an equal message",
      "G6",
      script().accept("abc").deliver("a").rebootSender().accept("bd").deliver("bd"),
    ],
    ["a tail lost in silence with nothing after it", "G6", script().accept("ab").deliver("a").rebootSender()],
    [
      "a resend of what was reported lost",
      "G6",
      script("up").accept("a").rebootReceiver().tellLost("a").deliver("a"),
    ],
    ["a report of a message that was never accepted", "G6", script("up").tellLost("x")],
    [
      "a backlog beyond its limit",
      "G7",
      script("down", { backlogBytes: 2 }).accept("ab").deliver("a").accept("cd").deliver("bcd"),
    ],
    ["an accepted echo", "G8", script().accept("a").deliver("a").echo("a")],
  ])("%s as %s", (_name, guarantee, history) => {
    expect(new Set(history.broken())).toEqual(new Set([guarantee]));
  });

  it("and names the guarantee, the message and the seed", () => {
    expect(() => script().accept("abc").wait(1500).deliver("ac").checker.assertHeld()).toThrow(
      "G1 broken at 1.500 s: downlink GDP message 2 (1 bytes, 63) arrived in place of message 1 (seed 42)",
    );
  });

  it("a fault that comes after it has begun to forget old messages", () => {
    const checker = new Checker({ seed: 1 });
    const numbered = (n) => bytes(String(n));
    for (let n = 0; n < 70_000; n++) {
      checker.gdpAccepted("down", numbered(n), n);
      if (n !== 69_000) checker.gdpDelivered("down", numbered(n), n);
    }
    expect(checker.violations).toMatchObject([
      { message: expect.stringContaining("in place of message 69000") },
    ]);
  });
});

describe("with neighbours, the checker", () => {
  const [own, foreign] = ["own", "foreign"].map(bytes);

  it("catches a command that passes to another aircraft", () => {
    const { checker, broken } = script("up").send("a");
    checker.neighbour("aircraft").wdpDelivered("up", 0, foreign, 0);
    expect(checker.violations).toEqual([]);
    checker.neighbour("aircraft").wdpDelivered("up", 0, bytes("a"), 0);
    expect(broken()).toEqual(["G9"]);
  });

  it.each([
    [1000, ["G9"]],
    [2000, []],
  ])("judges an aircraft that obeys another station %i ms after its own", (afterMs, expected) => {
    const { checker, broken } = script("up");
    checker.wdpSent("up", 0, own, 0);
    checker.wdpDelivered("up", 0, own, 20);
    checker.neighbour("ground").wdpSent("up", 0, foreign, afterMs);
    checker.wdpDelivered("up", 0, foreign, afterMs + 20);
    expect(broken()).toEqual(expected);
  });

  it.each([
    ["ad", []],
    ["acd", []],
    ["ae", ["G1"]],
  ])("excuses only what another station got: %s", (delivered, expected) => {
    const steps = script().accept(`abcd${delivered.includes("e") ? "e" : ""}`);
    for (const letter of "bc") steps.checker.neighbour("ground").gdpDelivered("down", bytes(letter), 0);
    expect(steps.deliver(delivered).broken()).toEqual(expected);
  });
});

describe("with turns, the checker", () => {
  it.each([
    [{ turnMs: () => 2000 }, 2400, []],
    [{ turnMs: () => 2000 }, 2900, ["G4"]],
    [{ turnMs: () => 400 }, 700, ["G4"]],
    [{ turnMs: () => 2000, wdpMaxAgeMs: 500 }, 700, ["G4"]],
  ])("allows WDP one long turn more, unless the user set the limit: case %#", (options, lateMs, expected) => {
    expect(script("up", options).send("a").wait(lateMs).hear("a").broken()).toEqual(expected);
  });

  it("catches ends that speak at once", () => {
    const { checker, broken } = script();
    checker.collided(0, 0);
    checker.collided(2, 0);
    expect(broken()).toEqual(["turns"]);
  });
});
