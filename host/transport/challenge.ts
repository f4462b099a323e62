/** Finds out whether the aircraft is at the far end of a connection, by a call that no recording can answer. */

import { randomBytes } from "node:crypto";
import { createAvoider } from "../../shared/link/avoid.js";
import { createDeframer } from "../../shared/link/deframer.js";
import { Greeting, Wire, WireText } from "../../shared/link/wire.js";
import { createDialect, type Dialect } from "../../shared/session/dialect.js";
import { nameToWire } from "../../shared/session/name.js";
import type { EndpointOptions, LinkProblem } from "../../shared/types.js";
import { createV8Check, toBytes, toText, v8Platform } from "../../shared/v8-platform.js";

export interface ChallengeOptions extends Pick<EndpointOptions, "key" | "encrypt" | "avoidBytes"> {
  /** The only aircraft that the station takes now, if it has chosen. */
  wantedName(): string | undefined;
}

export class Challenge {
  isMet = false;
  /** What a greeting that could not be trusted says is wrong. */
  problem: LinkProblem | undefined;
  private nonce = "";
  private readonly dialect: Dialect;
  private readonly deframe: (bytes: string) => void;

  constructor(private readonly options: ChallengeOptions) {
    this.dialect = createDialect(createV8Check(options.key, options.encrypt));
    this.deframe = createDeframer(
      v8Platform,
      Wire.MaxUplinkRun,
      (frame) => this.judge(frame),
      () => {},
    );
  }

  /** Only the last call's answer counts, so that none is still to come, which would pass for another station's. */
  call(): Uint8Array {
    const { avoidBytes = [], wantedName } = this.options;
    this.nonce = toText(randomBytes(Greeting.GroundNonceBytes));
    const escaped = this.dialect
      .call({ nonce: this.nonce, time: 0, wanted: nameToWire(wantedName() ?? ""), odds: 0 })
      .replaceAll(WireText.Escape, WireText.EscapedEscape)
      .replaceAll(WireText.Delimiter, WireText.EscapedDelimiter);
    return toBytes(WireText.Delimiter + createAvoider(avoidBytes)(escaped) + WireText.Delimiter);
  }

  hear(bytes: Uint8Array): void {
    this.deframe(toText(bytes));
  }

  private judge(frame: string): void {
    const problem = this.dialect.greetings.judge_(frame);
    if (problem && problem !== "noise") this.problem = problem;
    if (!problem && this.dialect.readAnswer(frame)?.groundNonce === this.nonce) this.isMet = true;
  }
}
