/** The link's kernel, as the platform's optional functions. */

import type { Platform } from "../../shared/platform.js";
import type { Session } from "../../shared/session/session.js";
import { LINE_CODE } from "./built/line.js";
import { hold, type Kernel, loadKernel, pin } from "./load.js";

const enum Operation {
  Receive,
  Send,
  Escape,
  Read,
  Protect,
}

/** The work area, in 32-bit words: `Line` of line.c. It begins with the outbox's cursor. */
const enum Work {
  Ring = 2,
  Reader = 5,
  SaltFieldByte = 44,
  Words = 97,
}

/** A frame that needs both escapes, and its parity of strength 1. */
const enum Known {
  Frame = "\x01\xc1\xd9",
  OnTheLine = "\x01\xd9\x94\xd9\x8c\xc2\x4a\x91\xc1",
}

/** Leaves the platform as it is where the kernel cannot run. */
export function addLineKernel(platform: Platform): void {
  const words = new Int32Array(Work.Words);
  const bytes = new Uint8Array(words.buffer);
  const kernel = loadKernel(
    LINE_CODE,
    bytes,
    "JsVar(int,JsVar,int)",
    (run) => run(Operation.Escape, run(Operation.Protect, Known.Frame, 1), 0xff) === Known.OnTheLine,
  );
  if (!kernel) return;
  const bound = (operation: Operation): Kernel => kernel.bind(undefined, operation);
  platform.protect_ = bound(Operation.Protect);
  platform.escape_ = bound(Operation.Escape);
  platform.correct_ = (_platform, _maxRun, onFrame, onOverrun, onWdp, session) => {
    const check = (session as Session).check_;
    words.set(
      [onFrame, onOverrun, onWdp, check.residue_, session].map(hold).concat(check.size_),
      Work.Reader,
    );
    // The bundler shortens the field's name, here as everywhere.
    const salted: Partial<Session> = { receiveSalt_: "" };
    platform.writer_(bytes)(Object.keys(salted)[0], Work.SaltFieldByte);
    return bound(Operation.Receive);
  };
  platform.ring_ = (ring, sendSlowly) => {
    words.set([pin(ring), ring.length, hold(sendSlowly)], Work.Ring);
    return words[Work.Ring]
      ? { cursor_: words, send_: bound(Operation.Send), read_: bound(Operation.Read) }
      : undefined;
  };
}
