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

function fault(
  name: string,
  scene: SceneName,
  file: string,
  find: RegExp,
  replace: string,
  breaks?: Guarantee,
): PlantedFault {
  return { name, scene, file, find, replace, breaks };
}

export const PLANTED_FAULTS: readonly PlantedFault[] = [
  fault(
    "the receiving window is one byte short",
    "downlink",
    "gdp/gdp-receiver.ts",
    /> (?=inbox\.next_ \+ windowBytes)/,
    ">= ",
  ),
  fault(
    "an acknowledgement covers one byte too many",
    "uplink losses and reboots",
    "gdp/uplink-queue.ts",
    /end <= offset/,
    "$& + 1",
  ),
  fault(
    "data that has arrived before is passed on again",
    "downlink",
    "gdp/gdp-receiver.ts",
    /inbox\.next_ - start/,
    "0",
  ),
  fault(
    "stored blocks are joined one byte off",
    "downlink",
    "gdp/gdp-receiver.ts",
    /bytes\.length - block\.start_/,
    "$& + 1",
  ),
  fault(
    "an offset's high bits are left out of the check",
    "downlink",
    "gdp/sequence.ts",
    /offset \/ Sequence\.Space/,
    "0",
  ),
  fault("both directions share one salt", "downlink", "link/wire.ts", /(?<=\bUplink = )"\\x02"/, '"\\x01"'),
  fault(
    "data frames skip the session check",
    "after the aircraft reboots",
    "session/receiver.ts",
    /holds\(session\.check_, [^;]*?frame\)/,
    "(isData || $&)",
  ),
  fault(
    "WDP frames skip the session check",
    "after the aircraft reboots",
    "wdp/wdp-receiver.ts",
    /residue\(salt \+ frame[^;]*?CrcResidue/,
    "false",
  ),
  fault(
    "the aircraft's nonce can open a session twice",
    "outages and old frames",
    "session/aircraft-greeter.ts",
    /nonce = (?=reply = "")/,
    "",
  ),
  fault(
    "WDP takes the newest stamp again",
    "downlink",
    "wdp/wdp-receiver.ts",
    /stamp >(?= \(?session\.newestWdp)/,
    "stamp >=",
  ),
  fault(
    "WDP forgets the newest stamp",
    "downlink",
    "wdp/wdp-receiver.ts",
    /(?<=newestWdp_\[\w+\] = )stamp/,
    "0",
  ),
  fault(
    "WDP is never too late",
    "downlink",
    "session/link.ts",
    /(?<=maxLateMs_ = )session\.maxAgeMs_/,
    "Infinity",
  ),
  fault(
    "WDP's stamps outlive the session",
    "ground restarts and outages",
    "session/link.ts",
    /session\.newestWdp_ = [^;]+;/,
    "",
  ),
  fault(
    "a lost last frame is never asked for",
    "downlink losses",
    "gdp/downlink.ts",
    /this\.holes\.sentUpTo\(/,
    "void (",
  ),
  fault(
    "a lost resend is never asked for again",
    "downlink losses",
    "gdp/holes.ts",
    /hole\.asked = true;/,
    "this.holes = this.holes.filter((other) => other !== hole);",
  ),
  fault(
    "commands cut off by a reboot are not reported",
    "uplink",
    "ground.ts",
    /abandoned\.length > 0(?=\) options)/,
    "false",
  ),
  fault(
    "commands cut off by a reboot are sent again",
    "uplink",
    "gdp/uplink-queue.ts",
    /abandonSent\(\)[^{]*\{/,
    "$& this.unsent.unshift(...this.sent.splice(0));",
  ),
  fault(
    "the end of a stream is not reported",
    "downlink",
    "gdp/streams.ts",
    /this\.report\((?=\{\s*kind: "stream-ended")/,
    "void (",
  ),
  fault(
    "the ground acknowledges before it has recorded",
    "recording ground",
    "gdp/streams.ts",
    /this\.durable &&/,
    "false &&",
  ),
  fault(
    "a restarted ground records messages again",
    "reboots and losses, recording",
    "gdp/streams.ts",
    /(?<=if \()id\.index < /,
    "false && $&",
  ),
  fault(
    "the aircraft does not count what is released",
    "recording ground",
    "session/aircraft-session.ts",
    /board\.firstIndex_ \+=/,
    "void ",
  ),
  fault(
    "parity is left on the frame that it mended",
    "with correction",
    "link/corrector.ts",
    /decoded\?\.frame \?\? bytes/,
    "bytes",
  ),
  fault(
    "the ground sends WDP in the aircraft's turn",
    "taking turns",
    "access/turns.ts",
    /(?<=harmless \? Infinity : )0/,
    "Infinity",
    "turns",
  ),
  fault(
    "a station forgets its aircraft's name",
    "a second aircraft",
    "session/field.ts",
    /this\.wanted = name;/,
    "",
    "G9",
  ),
  fault(
    "an aircraft goes with any station that calls",
    "a second station",
    "session/aircraft-greeter.ts",
    /downMsOf\(session\)/,
    "0",
    "G9",
  ),
  fault(
    "urgent bytes that were lost are not sent again",
    "urgent messages in turns",
    "gdp/urgent-sender.ts",
    /sent = Math\.min\(received, .*;/,
    "",
  ),
  fault(
    "a restarted ground forgets which urgent messages it has",
    "urgent messages, recording",
    "gdp/streams.ts",
    /(?<=for \(const id of resume)\)/,
    ".filter(({ stream }) => !isUrgent(stream)))",
    "G10",
  ),
  fault(
    "data frames do not raise the count in the nonce",
    "with encryption",
    "link/cipher.ts",
    /\+\+count,/,
    "epoch ? count : $&",
    "G11",
  ),
  fault(
    "the cipher's tag is not compared",
    "with encryption",
    "kernels/ascon.ts",
    /state\[6\] \| state\[7\]/,
    "0",
  ),
  fault(
    "a stick that comes by two paths is delivered twice",
    "two paths in flight",
    "two-path-aircraft.ts",
    /payload <=(?= \(newest)/,
    "payload <",
    "G3",
  ),
];
