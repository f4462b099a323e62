/** Judges the guarantees: from both ends' event logs under the bench firmware, and from the ground's alone under an app. */

import { describeProblem } from "../../shared/session/describe.js";
import { Checker, describeViolation, type Guarantee, type Violation } from "../check/index.js";
import { DIRECTIONS, type DirectionSettings, leastDelayMs } from "../ether/index.js";
import { type LoggedEvent, tellChecker } from "../rig/event-log.js";
import { settingsAt } from "../scenario/faults.js";
import type { GUARANTEES, Scenario, Service } from "../scenario/scenario.js";
import { type CheckResult, judged, skipped } from "./result.js";
import type { Run } from "./run.js";

/** More than a frame adds to a message, for telling how long one can take on the wire. */
const FRAMING_BYTES = 24;

const TITLES: Record<(typeof GUARANTEES)[number], string> = {
  G1: "in order, once",
  G2: "everything arrives",
  G3: "commands in order, at most once",
  G4: "no stale command",
  G5: "nothing old taken for new",
  G6: "no silent loss in a reboot",
  G7: "bounded backlog",
  G8: "no echo or replay accepted",
  G9: "stays with its own",
  G10: "urgent messages in order, once",
};

export function findViolations(run: Run, events: readonly LoggedEvent[]): Violation[] {
  const { scenario, seed } = run.options;
  const violations = scenario.app ? [...run.ground.sequence.violations] : checkMessages(run, events);
  violations.push(...run.neighbours.flatMap(({ violation }) => violation ?? []));
  const { status } = run.ground;
  const stuck = (message: string): void => {
    violations.push({ guarantee: "G2", message, atMs: run.rig.nowMs, seed });
  };
  if (status?.state !== "up") {
    const link = scenario.aircraft === undefined ? "the link" : `the link to "${scenario.aircraft}"`;
    stuck(
      `${link} is not up at the end: ${status?.problem ? describeProblem(status.problem) : "it is still down"}`,
    );
  } else if (scenario.app && !scenario.app.broadcast && !run.settled) {
    stuck(
      `${status.aircraftBacklogBytes ?? 0} bytes down and ${status.backlogBytes} up did not drain in time`,
    );
  }
  return violations.map((violation) => ({ ...violation, atMs: Math.round(violation.atMs) }));
}

export function guaranteeChecks(run: Run, violations: readonly Violation[]): CheckResult[] {
  const { scenario } = run.options;
  const unexercised = whyUnexercised(scenario);
  if (!run.ground.sequence.hasUrgent) unexercised.G10 = "no urgent message";
  const errorMs = Math.round(run.rig.timingErrorMs());
  const precision =
    errorMs > 0 ? `, to within the ${errorMs} ms that this computer's timing was good for` : "";
  return scenario.expect.guarantees.map((guarantee) => {
    const name = `${guarantee} ${TITLES[guarantee]}`;
    const broken = violations.find((violation) => violation.guarantee === guarantee);
    if (broken) return judged(name, false, describeViolation(broken));
    return unexercised[guarantee]
      ? skipped(name, unexercised[guarantee])
      : judged(name, true, guarantee === "G4" ? `held${precision}` : "held");
  });
}

function everySetting(scenario: Scenario): DirectionSettings[] {
  const momentsMs = new Set([0, ...scenario.faults.flatMap(({ fromMs, toMs }) => [fromMs, toMs])]);
  return [...momentsMs].flatMap((atMs) => DIRECTIONS.flatMap((each) => settingsAt(scenario, each, atMs)));
}

function whyUnexercised(scenario: Scenario): Partial<Record<Guarantee, string>> {
  const unless = (exercised: boolean, reason: string): string | undefined => (exercised ? undefined : reason);
  const reboots = scenario.faults.some(({ kind }) => kind === "reboot");
  const G9 = unless(
    scenario.faults.some(({ kind }) => kind === "neighbour"),
    "no other aircraft or station",
  );
  if (scenario.app) {
    const unseen = "the bench cannot see what an app sends and receives";
    const aircraftReboots = scenario.faults.some(
      (fault) => fault.kind === "reboot" && fault.end === "aircraft",
    );
    return {
      G2: unless(!scenario.app.broadcast, "a broadcast sends each message once"),
      G3: unseen,
      G4: unseen,
      G5: unseen,
      G6: unless(aircraftReboots, "the aircraft does not reboot"),
      G7: unseen,
      G8: unseen,
      G9,
    };
  }
  const settings = everySetting(scenario);
  const carries = (service: Service): boolean => DIRECTIONS.some((each) => scenario.traffic[each][service]);
  const repeats = settings.some((path) => path.frameDuplicate + path.packetDuplicate > 0);
  const delays = settings.some((path) => path.frameReorder + path.packetReorder > 0);
  const gdp = unless(carries("gdp"), "no GDP traffic");
  const wdp = unless(carries("wdp"), "no WDP traffic");
  return {
    G1: gdp,
    G2: gdp,
    G3: wdp,
    G4: wdp,
    G5: unless(reboots || repeats || delays, "no old frame comes back"),
    G6: gdp ?? unless(reboots, "no reboot"),
    G7: gdp,
    G8: unless(
      settings.some((path) => path.echo) || (scenario.link.key && repeats),
      "no echo, and no replay under a key",
    ),
    G9,
  };
}

/**
 * The least delay that the slower stream showed, but no more than radio and rig can account for:
 * an end that is late with every message must not set its own standard. A board does not say by which of two
 * radios a message came, so the slower sets the standard for both.
 */
function leastDelayOf(run: Run, events: readonly LoggedEvent[]): number {
  const { scenario } = run.options;
  const radios = [scenario.radio, scenario.secondRadio ?? scenario.radio];
  const sentMs = new Map<string, number>();
  const seenMs = { up: Infinity, down: Infinity };
  for (const event of events) {
    if (!("service" in event) || event.service !== "wdp" || event.type === "refused") continue;
    if (event.type === "sent") sentMs.set(event.payload, event.atMs);
    else
      seenMs[event.direction] = Math.min(
        seenMs[event.direction],
        event.atMs - (sentMs.get(event.payload) ?? -Infinity),
      );
  }
  const delaysMs = DIRECTIONS.filter((direction) => seenMs[direction] < Infinity).map((direction) => {
    const frameBytes = run.messages.sizeBytes(direction, "wdp") + FRAMING_BYTES;
    const radiosMs = settingsAt(scenario, direction, 0).map((settings, path) =>
      leastDelayMs(radios[path], settings, frameBytes),
    );
    const slowerByMs = Math.max(...radiosMs) - Math.min(...radiosMs);
    return Math.min(seenMs[direction] + slowerByMs, Math.max(...radiosMs) + run.traits.ownDelayMs);
  });
  return Math.max(0, ...delaysMs) + run.rig.timingErrorMs();
}

function checkMessages(run: Run, events: readonly LoggedEvent[]): Violation[] {
  const { scenario, seed } = run.options;
  const { wdpMaxAgeMs, backlogBytes } = scenario.link;
  const checker = new Checker({
    seed,
    wdpMaxAgeMs,
    backlogBytes,
    leastDelayMs: leastDelayOf(run, events),
    turnMs: () => run.ground.longestTurnMs,
  });
  tellChecker(checker, events);
  checker.finish(run.rig.nowMs);
  return [...checker.violations];
}
