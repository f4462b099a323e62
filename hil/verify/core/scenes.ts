/** The searches of the core. The number of runs grows as a power of the faults, so more faults mean fewer kinds. */
import type { Depth } from "../check.js";
import type { FaultKind, Scene } from "./scene.js";

const REBOOTS: readonly FaultKind[] = ["reboot-aircraft", "reboot-ground"];
const NOISE: readonly FaultKind[] = ["damage", "wreck"];
const ALL: readonly FaultKind[] = ["delay", "repeat", "echo", "outage", ...REBOOTS];

/** Each session's downlink begins with a 14-byte notice, so five messages wrap its offsets. The uplink needs seven. */
const DOWN = { space: 32, uplinkWindow: 8, down: 5, up: 1, wdp: 0 };
const UP = { space: 32, uplinkWindow: 16, down: 1, up: 7, wdp: 0 };
const SHORT = { ...DOWN, down: 1 };
const FIELD = { ...SHORT, wdp: 1, after: "settling", faults: 1 } as const;

const QUICK = {
  downlink: { ...DOWN, wdp: 2, faults: 1, kinds: ALL },
  uplink: { ...UP, wdp: 2, faults: 1, kinds: ALL },
  "with a key": { ...DOWN, wdp: 2, keyed: true, faults: 1, kinds: ALL },
  "with encryption": {
    ...SHORT,
    urgent: 1,
    wdp: 1,
    keyed: true,
    encrypted: true,
    faults: 1,
    kinds: ["lose", ...ALL],
  },
  "recording ground": { ...DOWN, durable: true, faults: 1, kinds: ALL },
  "downlink losses": { ...DOWN, faults: 3, kinds: ["lose"] },
  "uplink losses and reboots": { ...UP, faults: 2, kinds: ["lose", "reboot-aircraft"] },
  "ground restarts and outages": { ...SHORT, wdp: 1, faults: 2, kinds: ["reboot-ground", "outage"] },
  "outages and old frames": { ...SHORT, faults: 2, kinds: ["outage", "repeat"] },
  "after the aircraft reboots": { ...SHORT, wdp: 1, after: "reboot-aircraft", faults: 1, kinds: ALL },
  "after the ground restarts": { ...SHORT, wdp: 1, after: "reboot-ground", faults: 1, kinds: ALL },
  "reboots and losses, recording": {
    ...SHORT,
    down: 2,
    durable: true,
    faults: 2,
    kinds: [...REBOOTS, "lose"],
  },
  "urgent messages": { ...SHORT, urgent: 2, faults: 1, kinds: ["lose", ...ALL] },
  "urgent messages, recording": {
    ...SHORT,
    down: 0,
    up: 0,
    urgent: 1,
    durable: true,
    faults: 2,
    kinds: ["lose", "reboot-ground"],
  },
  "urgent messages in turns": {
    ...SHORT,
    urgent: 1,
    deaf: true,
    after: "settling",
    faults: 1,
    kinds: ["lose", ...REBOOTS],
  },
  "with correction": { ...DOWN, wdp: 2, corrected: true, faults: 1, kinds: [...NOISE, ...ALL] },
  "finding the turns": { ...SHORT, wdp: 1, deaf: true, faults: 1, kinds: ["lose", "outage", ...REBOOTS] },
  "taking turns": { ...DOWN, wdp: 2, deaf: true, after: "settling", faults: 1, kinds: ALL },
  "two paths": { ...SHORT, urgent: 1, wdp: 1, twoPaths: true, faults: 1, kinds: ["lose", "cut", ...REBOOTS] },
  "two paths in flight": {
    ...DOWN,
    up: 3,
    urgent: 1,
    wdp: 2,
    twoPaths: true,
    after: "settling",
    faults: 1,
    kinds: ["cut", "stall"],
  },
  // A restarted station remembers no name, and may take either aircraft.
  "a second aircraft": {
    ...FIELD,
    neighbour: "aircraft",
    kinds: ALL.filter((kind) => kind !== "reboot-ground"),
  },
  // An aircraft that has lost its station may take the other.
  "a second station": { ...FIELD, neighbour: "ground", kinds: ["lose", "repeat", "echo"] },
} satisfies Record<string, Scene>;

export type SceneName = keyof typeof QUICK;

const DEEP = {
  "downlink, late frames": { ...DOWN, down: 4, faults: 2, kinds: ["delay"] },
  "downlink, old frames": { ...DOWN, faults: 2, kinds: ["lose", "repeat"] },
  "downlink losses": { ...DOWN, faults: 4, kinds: ["lose"] },
  "uplink, old frames": { ...UP, faults: 2, kinds: ["lose", "repeat"] },
  "reboots and old frames": { ...SHORT, wdp: 1, faults: 2, kinds: [...REBOOTS, "repeat"] },
  "with a key": { ...SHORT, keyed: true, faults: 2, kinds: [...REBOOTS, "repeat"] },
  "outages and echoes": { ...SHORT, faults: 2, kinds: [...REBOOTS, "outage", "echo"] },
  "restarts of a recording ground": { ...SHORT, durable: true, faults: 3, kinds: ["reboot-ground", "lose"] },
  "two paths, old frames": {
    ...SHORT,
    wdp: 1,
    twoPaths: true,
    keyed: true,
    faults: 1,
    kinds: ["stall", ...ALL],
  },
  "two paths, cuts and reboots": {
    ...SHORT,
    twoPaths: true,
    durable: true,
    after: "settling",
    faults: 2,
    kinds: ["cut", ...REBOOTS],
  },
} satisfies Record<string, Scene>;

export const SCENES = { quick: QUICK, deep: DEEP } satisfies Record<Depth, Record<string, Scene>>;
