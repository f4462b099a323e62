import { toBinary } from "../../../hil/board/board.js";
import { numbered } from "../../support/link.js";
import { Bench } from "../bench.js";

export function spoolBench(setup = {}, options = {}) {
  return new Bench({
    ...setup,
    link: ({ flashSpool }) => ({ spool: flashSpool(options), ...setup.options }),
  });
}

/** Numbered random messages, and a note of what the board made of each. */
export class Telemetry {
  accepted = [];
  refusedAtMs = [];
  private readonly next = numbered(1024);

  constructor(private readonly bench) {}

  send(length) {
    const payload = toBinary(this.next().subarray(0, length));
    const { link } = this.bench;
    if (link.sendGdp(payload)) this.accepted.push(payload);
    else this.refusedAtMs.push(link.now());
  }

  /** Sends for a while, or until the power is cut. */
  run(durationMs, periodMs = 50, length = () => 50) {
    const stop = this.bench.every(periodMs, () => this.bench.powered && this.send(length()));
    this.bench.runUntil(() => !this.bench.powered, durationMs);
    stop();
  }

  /** The place among the accepted of each message that the ground got, or -1. */
  deliveredPlaces() {
    const places = new Map(this.accepted.map((payload, place) => [payload, place]));
    return this.bench.atGround.gdp.map((payload) => places.get(payload) ?? -1);
  }
}

export function upTo(count) {
  return Array.from({ length: count }, (_, place) => place);
}
