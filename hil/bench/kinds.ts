/** What can run the firmware on the bench, and what each means for the verdict. */

export const RIG_KINDS = ["virtual", "espruino", "pico", "serial"] as const;
export type RigKind = (typeof RIG_KINDS)[number];

export interface RigTraits {
  /** The most delay that the rig may add to the scenario's radio. */
  ownDelayMs: number;
  /** Why command latency cannot be judged here, if it cannot. */
  untimed?: string;
  lacksConsole?: boolean;
  /** The console is closed while the board boots. */
  missesBoot?: boolean;
}

export const TRAITS: Record<RigKind, RigTraits> = {
  virtual: { ownDelayMs: 0 },
  espruino: { ownDelayMs: 200, untimed: "the Linux build looks for input only every 50 ms" },
  // A byte waits for the chip's next step, and for the handler that is running.
  pico: { ownDelayMs: 50 },
  serial: { ownDelayMs: Infinity },
};
