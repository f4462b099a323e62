/** The firmware's real bundle on the stand-in, joined through the ether to a ground endpoint, in virtual time. */

import { join } from "node:path";
import { fromBinary, toBinary } from "../../hil/board/board.js";
import { FlashStorage } from "../../hil/board/flash-storage.js";
import { StandIn } from "../../hil/board/stand-in.js";
import { PROFILES } from "../../hil/ether/index.js";
import { seededRandom } from "../../hil/random.js";
import { Rig } from "../../hil/rig/rig.js";
import { bundleFirmware } from "../../host/build/bundle.js";
import { packageRoot } from "../../host/package-root.js";
import { Endpoint } from "../../shared/endpoint.js";
import { boardParty, groundParty } from "../support/parties.js";

/** For `Bench`'s `code`. */
export async function bundleLink(settings) {
  const { code } = await bundleFirmware({
    entry: join(packageRoot(), "test/firmware/app.ts"),
    source: `import { authenticate, flashSpool, openLink } from "kiteline/firmware";
      const globals = globalThis as any;
      const options = globals.linkOptions({ authenticate, flashSpool, Math });
      globals.link = openLink(globals.Serial1, options);`,
    settings,
  });
  return code;
}

const code = await bundleLink();

export class Bench extends Rig {
  /** While false, nothing that the board writes leaves it. */
  powered = true;
  readonly storage;
  readonly board;
  ground;
  /** What each end's application was handed, as binary strings. */
  readonly atBoard = { gdp: [], wdp: [], console: [] };
  readonly atGround = { gdp: [], ids: [], wdp: [], losses: [] };
  private groundStarts = 0;

  /**
   * `link` is called at each boot with the firmware's exports, and gives further options for `openLink`. With
   * `bursts`, the board gets its input every `ms`, and at most `bytes` of it. `clockRate` is its clock's.
   */
  constructor(private readonly setup = {}) {
    const { radio = PROFILES.clean, seed = 1, storage = new FlashStorage(), link = () => ({}) } = setup;
    super({ radio, seed, chunkMs: setup.chunkMs });
    this.storage = storage;
    this.restartGround();
    const linkOptions = (firmware) => ({
      baud: radio.baud,
      onGdp: (payload) => this.atBoard.gdp.push(payload),
      onWdp: (_channel, payload) => this.atBoard.wdp.push({ payload, atMs: this.nowMs }),
      ...link(firmware),
    });
    this.board = new StandIn({
      code: setup.code ?? code,
      storage,
      random: seededRandom(seed, "board"),
      ...setup.board,
      globals: { linkOptions },
      onConsole: (line) => this.atBoard.console.push(line),
      onRadio: (bytes) => this.powered && this.transmit("down", bytes),
    });
    this.parties.up = groundParty(this, () => this.ground);
    this.parties.down = boardParty(this, () => this.board, setup.clockRate);
    if (setup.bursts) {
      const unseen = [];
      this.parties.down.receive = (bytes) => unseen.push(...bytes);
      this.every(setup.bursts.ms, () => {
        const burst = Uint8Array.from(unseen.splice(0));
        this.board.receive(burst.subarray(0, setup.bursts.bytes), this.boardMs);
      });
    }
  }

  private get boardMs() {
    return this.nowMs * (this.setup.clockRate ?? 1);
  }

  /** The board's `openLink` result. */
  get link() {
    return this.board.evaluate("global.link");
  }

  rebootBoard() {
    this.ether.cut("down", this.nowMs);
    this.powered = true;
    this.board.restart(this.boardMs);
  }

  /** The new ground knows what the old one delivered, as one with a recording does. */
  restartGround() {
    const lastIds = new Map(this.atGround.ids.map((id) => [id.stream, id]));
    this.ground = new Endpoint({
      role: this.setup.groundRole ?? "ground",
      baud: (this.setup.radio ?? PROFILES.clean).baud,
      key: this.setup.key,
      random: seededRandom(this.seed, `ground ${this.groundStarts++}`),
      resume: [...lastIds.values()],
      onGdp: (payload, id) => {
        this.atGround.gdp.push(toBinary(payload));
        this.atGround.ids.push(id);
      },
      onWdp: (_channel, payload) => this.atGround.wdp.push(toBinary(payload)),
      onLoss: (report) => this.atGround.losses.push(report),
    });
  }

  setOutage(outage) {
    this.configure("both", { outage });
  }

  /** From now on, with the board's clock brought up to each moment. Returns a function that stops it. */
  every(periodMs, run) {
    const action = () => {
      this.board.advance(this.boardMs);
      run();
    };
    return super.every(periodMs, action, 0);
  }

  /** Sends a 12-byte command 25 times a second, which holds the time at which it was sent. */
  streamCommands() {
    return this.every(40, () =>
      this.ground.sendWdp(0, fromBinary(this.nowMs.toFixed(1).padStart(12)), this.nowMs),
    );
  }

  /** Runs until the board holds nothing that is unacknowledged. */
  drain(limitMs = 60_000) {
    let emptyTimes = 0;
    const stop = this.every(250, () => {
      emptyTimes = this.link.status().backlogBytes === 0 ? emptyTimes + 1 : 0;
    });
    const drained = this.runUntil(() => emptyTimes >= 3 || !this.powered, limitMs);
    stop();
    return drained;
  }
}
