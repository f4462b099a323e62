import { FlashStorage } from "../../hil/board/flash-storage.js";

/** What a write that loses power leaves in flash. */
export const TEARS = {
  nothing: () => [],
  "its first byte": (bytes) => bytes.subarray(0, 1),
  "all but its last byte": (bytes) => bytes.subarray(0, -1),
  "only its second half": (bytes) => bytes.map((byte, at) => (at < bytes.length / 2 ? 0xff : byte)),
  "some bits of each byte": (bytes) => bytes.map((byte) => byte | 0x55),
  "all of it": (bytes) => bytes,
};

/** Loses power in the middle of write number `cutAt`, and takes no more until `dead` is cleared. */
export class FailingStorage extends FlashStorage {
  writes = 0;
  /** All that was written whole. */
  durable = "";
  dead = false;
  onCut = () => {};

  constructor(
    private readonly cutAt,
    private readonly tear,
  ) {
    super({ totalBytes: 24 * 1024 });
  }

  write(...args) {
    return this.dead || super.write(...args);
  }

  erase(name) {
    if (!this.dead) super.erase(name);
  }

  program(target, bytes) {
    this.dead = this.writes++ === this.cutAt;
    target.set(this.dead ? this.tear(bytes) : bytes);
    if (target.equals(bytes)) this.durable += bytes.toString("latin1");
    if (this.dead) this.onCut();
  }
}
