/** The searches of the core. The number of runs grows as a power of the faults, so more faults mean fewer kinds. */
import type { Depth } from "../check.js";
import type { FaultKind, Scene } from "./scene.js";

const REBOOTS: readonly FaultKind[] = ["reboot-aircraft", "reboot-ground"];
const ALL: readonly FaultKind[] = ["delay", "repeat", "echo", "outage", ...REBOOTS];

/** Each session's downlink begins with a 14-byte notice, so five messages wrap its offsets. The uplink needs seven. */
const DOWN = { space: 32, uplinkWindow: 8, down: 5, up: 1, wdp: 0 };
const UP = { space: 32, uplinkWindow: 16, down: 1, up: 7, wdp: 0 };
const SHORT = { ...DOWN, down: 1 };

const QUICK = {
  downlink: { ...DOWN, wdp: 2, faults: 1, kinds: ALL },
  uplink: { ...UP, wdp: 2, faults: 1, kinds: ALL },
  "with a key": { ...DOWN, wdp: 2, keyed: true, faults: 1, kinds: ALL },
  "recording ground": { ...DOWN, durable: true, faults: 1, kinds: ALL },
  "downlink losses": { ...DOWN, faults: 3, kinds: ["lose"] },
  "uplink losses and reboots": { ...UP, faults: 2, kinds: ["lose", "reboot-aircraft"] },
  "ground restarts and outages": { ...SHORT, wdp: 1, faults: 2, kinds: ["reboot-ground", "outage"] },
  "reboots and old frames": { ...SHORT, wdp: 1, faults: 2, kinds: [...REBOOTS, "repeat"] },
  "reboots and losses, recording": {
    ...SHORT,
    down: 2,
    durable: true,
    faults: 2,
    kinds: [...REBOOTS, "lose"],
  },
} satisfies Record<string, Scene>;

export type SceneName = keyof typeof QUICK;

const DEEP: Record<SceneName, Scene> = {
  downlink: { ...DOWN, wdp: 1, faults: 2, kinds: ALL },
  uplink: { ...UP, faults: 2, kinds: ALL },
  "with a key": { ...SHORT, wdp: 1, keyed: true, faults: 2, kinds: ALL },
  "recording ground": { ...DOWN, down: 3, durable: true, faults: 2, kinds: ALL },
  "downlink losses": { ...DOWN, faults: 5, kinds: ["lose"] },
  "uplink losses and reboots": { ...UP, faults: 3, kinds: ["lose", "reboot-aircraft"] },
  "ground restarts and outages": { ...SHORT, wdp: 1, faults: 3, kinds: ["reboot-ground", "outage"] },
  "reboots and old frames": { ...SHORT, faults: 3, kinds: ["reboot-aircraft", "repeat"] },
  "reboots and losses, recording": { ...SHORT, durable: true, faults: 3, kinds: [...REBOOTS, "lose"] },
};

export const SCENES: Record<Depth, Record<SceneName, Scene>> = { quick: QUICK, deep: DEEP };
