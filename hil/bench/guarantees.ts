/** Judges the guarantees: from both ends' event logs under the bench firmware, and from the ground's alone under an app. */

import { describeProblem } from "../../shared/session/describe.js";
import { Checker, describeViolation, type Guarantee, type Violation } from "../check/index.js";
import { DIRECTIONS, leastDelayMs } from "../ether/index.js";
import { type LoggedEvent, tellChecker } from "../rig/event-log.js";
import { momentsOf, settingsAt } from "../scenario/faults.js";
import type { Scenario } from "../scenario/scenario.js";
import { type CheckResult, judged, skipped } from "./result.js";
import type { Run } from "./run.js";

/** More than a frame adds to a message, for telling how long one can take on the wire. */
const FRAMING_BYTES = 24;

const TITLES: Record<Scenario["expect"]["guarantees"][number], string> = {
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
  const { scenario, rig } = run.setup;
  const violations = scenario.app ? [...run.ground.sequence.violations] : checkMessages(run, events);
  violations.push(...run.neighbours.flatMap(({ violation }) => violation ?? []));
  const message = whyStuck(run);
  if (message) violations.push({ guarantee: "G2", message, atMs: rig.nowMs, seed: rig.seed });
  return violations.map((violation) => ({ ...violation, atMs: Math.round(violation.atMs) }));
}

function whyStuck({ setup, ground: { status }, settled }: Run): string | undefined {
  const { app, aircraft } = setup.scenario;
  if (status?.state !== "up") {
    const why = status?.problem ? describeProblem(status.problem) : "it is still down";
    return `the link${aircraft ? ` to "${aircraft}"` : ""} is not up at the end: ${why}`;
  }
  if (!app || app.broadcast || settled) return undefined;
  return `${status.aircraftBacklogBytes ?? 0} bytes down and ${status.backlogBytes} up did not drain in time`;
}

export function guaranteeChecks(run: Run, violations: readonly Violation[]): CheckResult[] {
  const { scenario, rig } = run.setup;
  const unexercised = whyUnexercised(run);
  const errorMs = Math.round(rig.timingErrorMs());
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

function whyUnexercised({ setup: { scenario }, ground }: Run): Partial<Record<Guarantee, string | false>> {
  const { app, faults, traffic, link } = scenario;
  const reboots = faults.flatMap((fault) => (fault.kind === "reboot" ? fault.end : []));
  const G9 = !faults.some(({ kind }) => kind === "neighbour") && "no other aircraft or station";
  const G10 = !ground.sequence.hasUrgent && "no urgent message";
  if (app) {
    const unseen = "the bench cannot see what an app sends and receives";
    const G2 = app.broadcast && "a broadcast sends each message once";
    const G6 = !reboots.includes("aircraft") && "the aircraft does not reboot";
    return { G2, G3: unseen, G4: unseen, G5: unseen, G6, G7: unseen, G8: unseen, G9, G10 };
  }
  const settings = [0, ...momentsOf(faults)].flatMap((atMs) =>
    DIRECTIONS.flatMap((direction) => settingsAt(scenario, direction, atMs)),
  );
  const repeats = settings.some((path) => path.frameDuplicate + path.packetDuplicate > 0);
  const delays = settings.some((path) => path.frameReorder + path.packetReorder > 0);
  const echoes = settings.some((path) => path.echo);
  const gdp = !traffic.up.gdp && !traffic.down.gdp && "no GDP traffic";
  const wdp = !traffic.up.wdp && !traffic.down.wdp && "no WDP traffic";
  const G5 = reboots.length === 0 && !repeats && !delays && "no old frame comes back";
  const G6 = gdp || (reboots.length === 0 && "no reboot");
  const G8 = !echoes && !(link.key && repeats) && "no echo, and no replay under a key";
  return { G1: gdp, G2: gdp, G3: wdp, G4: wdp, G5, G6, G7: gdp, G8, G9, G10 };
}

/**
 * The least delay that the slower stream showed, but no more than radio and rig can account for:
 * an end that is late with every message must not set its own standard. A board does not say by which of two
 * radios a message came, so the slower sets the standard for both.
 */
function leastDelayOf(
  { setup: { scenario, rig, messages, traits } }: Run,
  events: readonly LoggedEvent[],
): number {
  const sentMs = new Map<string, number>();
  const seenMs = { up: Infinity, down: Infinity };
  for (const event of events) {
    if (!("service" in event) || event.service !== "wdp" || event.type === "refused") continue;
    const { type, direction, payload, atMs } = event;
    if (type === "sent") sentMs.set(payload, atMs);
    else seenMs[direction] = Math.min(seenMs[direction], atMs - (sentMs.get(payload) ?? -Infinity));
  }
  const delaysMs = DIRECTIONS.filter((direction) => seenMs[direction] < Infinity).map((direction) => {
    const frameBytes = messages.sizeBytes(direction, "wdp") + FRAMING_BYTES;
    const radiosMs = settingsAt(scenario, direction, 0).map((settings, path) =>
      leastDelayMs(rig.radios[path], settings, frameBytes),
    );
    const slowerByMs = Math.max(...radiosMs) - Math.min(...radiosMs);
    return Math.min(seenMs[direction] + slowerByMs, Math.max(...radiosMs) + traits.ownDelayMs);
  });
  return Math.max(0, ...delaysMs) + rig.timingErrorMs();
}

function checkMessages(run: Run, events: readonly LoggedEvent[]): Violation[] {
  const { scenario, rig } = run.setup;
  const { wdpMaxAgeMs, backlogBytes } = scenario.link;
  const turnMs = (): number => run.ground.longestTurnMs;
  const leastDelayMs = leastDelayOf(run, events);
  const checker = new Checker({ seed: rig.seed, wdpMaxAgeMs, backlogBytes, leastDelayMs, turnMs });
  tellChecker(checker, events);
  checker.finish(rig.nowMs);
  return [...checker.violations];
}
