/**
 * Faults to plant in the core, one at a time, to show that the search can fail.
 *
 * Each names the scene to search, one that the unchanged core passes, and nothing of the run that shows it.
 */
import type { Guarantee } from "../../check/index.js";
import type { Substitution } from "./load.js";
import type { SceneName } from "./scenes.js";

export interface PlantedFault extends Substitution {
  name: string;
  scene: SceneName;
  /** The rule whose check it is there to try. Default: any will do. */
  breaks?: Guarantee;
}

type Row = [name: string, scene: SceneName, find: RegExp, replace: string, breaks?: Guarantee];

/** By the file of shared/ that each is planted in. */
const FAULTS: Record<string, Row[]> = {
  "gdp/gdp-receiver.ts": [
    ["the receiving window is one byte short", "downlink", /> (?=inbox\.next_ \+ windowBytes)/, ">= "],
    ["data that has arrived before is passed on again", "downlink", /inbox\.next_ - start/, "0"],
    ["stored blocks are joined one byte off", "downlink", /bytes\.length - block\.start_/, "$& + 1"],
  ],
  "gdp/uplink-queue.ts": [
    ["an acknowledgement covers one byte too many", "uplink losses and reboots", /end <= offset/, "$& + 1"],
    [
      "commands cut off by a reboot are sent again",
      "uplink",
      /abandonSent\(\)[^{]*\{/,
      "$& this.unsent.unshift(...this.sent.splice(0));",
    ],
  ],
  "gdp/sequence.ts": [
    ["an offset's high bits are left out of the check", "downlink", /offset \/ Sequence\.Space/, "0"],
  ],
  "link/wire.ts": [["both directions share one salt", "downlink", /(?<=\bUplink = )"\\x02"/, '"\\x01"']],
  "session/receiver.ts": [
    [
      "data frames skip the session check",
      "after the aircraft reboots",
      /holds\(session\.check_, [^;]*?frame\)/,
      "(isData || $&)",
    ],
  ],
  "wdp/wdp-receiver.ts": [
    [
      "WDP frames skip the session check",
      "after the aircraft reboots",
      /residue\(salt \+ frame[^;]*?CrcResidue/,
      "false",
    ],
    ["WDP takes the newest stamp again", "downlink", /stamp >(?= \(?session\.newestWdp)/, "stamp >="],
    ["WDP forgets the newest stamp", "downlink", /(?<=newestWdp_\[\w+\] = )stamp/, "0"],
  ],
  "session/aircraft-greeter.ts": [
    ["the aircraft's nonce can open a session twice", "outages and old frames", /nonce = (?=reply = "")/, ""],
    ["an aircraft goes with any station that calls", "a second station", /downMsOf\(session\)/, "0", "G9"],
  ],
  "session/link.ts": [
    ["WDP is never too late", "downlink", /(?<=maxLateMs_ = )session\.maxAgeMs_/, "Infinity"],
    ["WDP's stamps outlive the session", "ground restarts and outages", /session\.newestWdp_ = [^;]+;/, ""],
  ],
  "gdp/downlink.ts": [
    ["a lost last frame is never asked for", "downlink losses", /this\.holes\.sentUpTo\(/, "void ("],
  ],
  "gdp/holes.ts": [
    [
      "a lost resend is never asked for again",
      "downlink losses",
      /hole\.asked = true;/,
      "this.holes = this.holes.filter((other) => other !== hole);",
    ],
  ],
  "ground.ts": [
    [
      "commands cut off by a reboot are not reported",
      "uplink",
      /abandoned\.length > 0(?=\) options)/,
      "false",
    ],
  ],
  "gdp/streams.ts": [
    [
      "the end of a stream is not reported",
      "downlink",
      /this\.report\((?=\{\s*kind: "stream-ended")/,
      "void (",
    ],
    ["the ground acknowledges before it has recorded", "recording ground", /this\.durable &&/, "false &&"],
    [
      "a restarted ground records messages again",
      "reboots and losses, recording",
      /(?<=if \()id\.index < /,
      "false && $&",
    ],
    [
      "a restarted ground forgets which urgent messages it has",
      "urgent messages, recording",
      /(?<=for \(const id of resume)\)/,
      ".filter(({ stream }) => !isUrgent(stream)))",
      "G10",
    ],
  ],
  "session/aircraft-session.ts": [
    ["the aircraft does not count what is released", "recording ground", /board\.firstIndex_ \+=/, "void "],
  ],
  "link/corrector.ts": [
    ["parity is left on the frame that it mended", "with correction", /decoded\?\.frame \?\? bytes/, "bytes"],
  ],
  "access/turns.ts": [
    [
      "the ground sends WDP in the aircraft's turn",
      "taking turns",
      /(?<=harmless \? Infinity : )0/,
      "Infinity",
      "turns",
    ],
  ],
  "session/field.ts": [
    ["a station forgets its aircraft's name", "a second aircraft", /this\.wanted = name;/, "", "G9"],
  ],
  "gdp/urgent-sender.ts": [
    [
      "urgent bytes that were lost are not sent again",
      "urgent messages in turns",
      /sent = Math\.min\(received, .*;/,
      "",
    ],
  ],
  "link/cipher.ts": [
    [
      "data frames do not raise the count in the nonce",
      "with encryption",
      /\+\+count,/,
      "epoch ? count : $&",
      "G11",
    ],
  ],
  "kernels/ascon.ts": [
    ["the cipher's tag is not compared", "with encryption", /state\[6\] \| state\[7\]/, "0"],
  ],
  "two-path-aircraft.ts": [
    [
      "a stick that comes by two paths is delivered twice",
      "two paths in flight",
      /payload <=(?= \(newest)/,
      "payload <",
      "G3",
    ],
  ],
};

export const PLANTED_FAULTS: readonly PlantedFault[] = Object.entries(FAULTS).flatMap(([file, rows]) =>
  rows.map(([name, scene, find, replace, breaks]) => ({ name, scene, file, find, replace, breaks })),
);
