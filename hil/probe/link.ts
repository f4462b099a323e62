/** The probe's last trial: Kiteline itself runs over the radios, and says what a station would say of them. */

import { Endpoint } from "../../shared/endpoint.js";
import type { RadioFindings } from "../../shared/path/findings.js";
import { DIRECTIONS, opposite } from "../ether/index.js";
import { randomBytes, seededRandom } from "../random.js";
import type { RadioPair } from "./trial.js";

const TICK_MS = 2;
const MESSAGE_BYTES = 32;
const CONNECT_LIMIT_MS = 60_000;
/** The link is left to settle for this long, or for so many turns. */
const SETTLE_MS = 4000;
const SETTLE_TURNS = 10;

/** Undefined if the link did not come up. */
export async function tryLink(
  pair: RadioPair,
  avoidBytes?: readonly number[],
): Promise<RadioFindings | undefined> {
  const random = seededRandom(1, "probe's link");
  const { baud } = pair;
  const senders = {
    up: new Endpoint({ role: "ground", baud, random, avoidBytes }),
    down: new Endpoint({ role: "aircraft", baud, random, avoidBytes }),
  };
  const startMs = pair.nowMs();
  let foundMs: number | undefined;
  for (; ; await pair.sleep(TICK_MS)) {
    const nowMs = pair.nowMs();
    while (senders.down.sendGdp(randomBytes(random, MESSAGE_BYTES), nowMs));
    for (const direction of DIRECTIONS) {
      const end = senders[direction];
      for (const { bytes } of pair.take(opposite(direction))) end.receive(bytes, nowMs);
      const bytes = end.poll(nowMs);
      if (bytes) pair.write(direction, bytes);
    }
    const { radio, turnMs } = senders.up.status(nowMs);
    if (radio) foundMs ??= nowMs;
    const endMs =
      foundMs === undefined
        ? startMs + CONNECT_LIMIT_MS
        : foundMs + Math.max(SETTLE_MS, SETTLE_TURNS * turnMs);
    if (nowMs >= endMs) return radio;
  }
}
