/** The link's kernel, as the platform's optional functions. */

import type { Platform } from "../../shared/platform.js";
import { LINE_CODE } from "./built/line.js";
import { hold, type Kernel, loadKernel, pin } from "./load.js";

declare function getTime(): number;

const enum Operation {
  Receive,
  Send,
  Escape,
  Read,
  Protect,
  Clock,
  Sign,
}

/** The work area, in 32-bit words: `Line` of line.c. It begins with the outbox's cursor. */
const enum Work {
  Ring = 2,
  Reader = 5,
  Shortcut = 7,
  SaltFieldByte = 44,
  Clock = 97,
  Words = 101,
}

/** A frame that needs both escapes, and its parity of strength 1. */
const enum Known {
  Frame = "\x01\xc1\xd9",
  OnTheLine = "\x01\xd9\x94\xd9\x8c\xc2\x4a\x91\xc1",
}

/** The outbox's `send_` has the address of its `Ring` of ring.h, so that another kernel can append without it. */
export interface RingSender {
  (payload: string): boolean;
  ringAt_?: number;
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
  words.set([hold(getTime), hold(getTime()), hold(0), hold(platform.crc32_)], Work.Clock);
  platform.now_ = bound(Operation.Clock);
  platform.checksum_ = bound(Operation.Sign);
  platform.protect_ = bound(Operation.Protect);
  platform.escape_ = bound(Operation.Escape);
  // A platform serves one link, so each of these is called once. It then gives up its variables.
  platform.shortcut_ = (accept, session) => {
    platform.shortcut_ = undefined;
    const check = session.check_;
    let open = check.residue_;
    ENCRYPT: open = check.decrypt_ || open;
    words.set([hold(accept), hold(open), hold(session), check.size_], Work.Shortcut);
    // The bundler shortens the field's name, here as everywhere.
    const salted: Partial<typeof session> = { receiveSalt_: "" };
    platform.writer_(bytes)(Object.keys(salted)[0], Work.SaltFieldByte);
  };
  platform.correct_ = (_platform, _maxRun, onFrame, onOverrun) => {
    words.set([hold(onFrame), hold(onOverrun)], Work.Reader);
    return (platform.correct_ = bound(Operation.Receive));
  };
  platform.ring_ = (ring, sendSlowly) => {
    platform.ring_ = undefined;
    words.set([pin(ring), ring.length, hold(sendSlowly)], Work.Ring);
    const send: RingSender & Kernel = bound(Operation.Send);
    send.ringAt_ = pin(bytes);
    return words[Work.Ring] ? { cursor_: words, send_: send, read_: bound(Operation.Read) } : undefined;
  };
}
