/**
 * A real station as the ground's end of a rig, in virtual time.
 *
 * - Time passes only while someone awaits a promise of `runFor`, as all of the station's are.
 * - It stands still after each event at the station until the promises that this settled have run. So what a
 *   caller does in answer happens at that very instant, and a seed repeats it.
 * - Nothing in the flight depends on the disk, which is caught up with while time stands still.
 */
import { setImmediate } from "node:timers/promises";
import type { ProjectConfig } from "../../host/build/project/config.js";
import type { OpenOptions } from "../../host/station/open.js";
import { Station } from "../../host/station/station.js";
import type { Clock } from "../../host/transport/clock.js";
import type { Transport, TransportListener } from "../../host/transport/transport.js";
import type { Definitions } from "../../shared/messages/definitions.js";
import { seededRandom } from "../random.js";
import { SIMULATED_EPOCH_MS } from "./recording.js";
import type { Party, Rig } from "./rig.js";

const FLUSH_EVERY_MS = 10_000;
/** Taken now, since a test runner may put fake timers in its place. */
const nextTurn = setImmediate;

/** What a station must know of its aircraft's settings. */
export type LinkSettings = Pick<ProjectConfig, "broadcast" | "dutyCycle" | "encrypt" | "secondRadio"> & {
  baud: number;
  key?: Uint8Array;
};

export function stationFor({ baud, key, encrypt, broadcast, dutyCycle, secondRadio }: LinkSettings) {
  const second = { secondBaud: secondRadio?.baud, secondDutyCycle: secondRadio?.dutyCycle };
  return { baud, key, encrypt, dutyCycle, listen: broadcast, ...second };
}

/** The ground's ends of the rig's radios, as a station's ports. */
export function groundPorts(rig: Rig, onData?: () => void): { port: Transport; secondPort?: Transport } {
  const listeners: TransportListener[] = [];
  const party: Party = {
    receive(bytes, path = 0) {
      onData?.();
      listeners[path].onData(bytes);
    },
  };
  const [port, secondPort] = rig.ethers.map(
    (_, path): Transport => ({
      name: `the ${path ? "second" : "simulated"} radio`,
      problem: undefined,
      start(listener) {
        listeners[path] = listener;
        rig.parties.up = party;
      },
      write: (bytes) => rig.transmit("up", bytes, path),
      async close() {
        rig.parties.up = undefined;
      },
    }),
  );
  return { port, secondPort };
}

export class StationEnd {
  private readonly awaited = new Set<(error: unknown) => void>();
  private hasNews = false;
  private isDriving = false;
  private flushedMs = 0;
  private station: Pick<Station, "flush"> | undefined;

  constructor(private readonly rig: Rig) {}

  /** The station is not started yet. After one has closed, another may be opened. */
  async open<D extends Definitions>(options: Omit<OpenOptions<D>, "port" | "clock">): Promise<Station<D>> {
    const random = seededRandom(this.rig.seed, `station at ${this.rig.nowMs}`);
    const ports = groundPorts(this.rig, () => this.wake());
    const station = await Station.open({ random, ...options, ...ports, clock: this.clock });
    this.station = station;
    return station;
  }

  /** The same promise, but time passes while it is awaited. It rejects if anything on the rig throws meanwhile. */
  runFor<Result>(promise: Promise<Result>): Promise<Result> {
    let watched: Promise<Result> | undefined;
    return new WatchedPromise(promise, () => {
      watched ??= new Promise((resolve, reject) => {
        this.awaited.add(reject);
        promise.finally(() => this.awaited.delete(reject)).then(resolve, reject);
        void this.drive();
      });
      return watched;
    });
  }

  private readonly clock: Clock = {
    mayLag: true,
    virtual: { epochMs: SIMULATED_EPOCH_MS, runFor: (promise) => this.runFor(promise) },
    nowMs: () => this.rig.nowMs,
    after: (delayMs, callback) =>
      this.rig.after(delayMs, () => {
        this.wake();
        callback();
      }),
  };

  /** Call after the station has been used from one of the rig's own timers. */
  wake(): void {
    this.hasNews = true;
  }

  private async drive(): Promise<void> {
    if (this.isDriving) return;
    this.isDriving = true;
    try {
      for (await nextTurn(); this.awaited.size > 0; await nextTurn()) {
        this.hasNews = false;
        this.rig.runUntil(() => this.hasNews, FLUSH_EVERY_MS);
        if (this.rig.nowMs < this.flushedMs + FLUSH_EVERY_MS) continue;
        this.flushedMs = this.rig.nowMs;
        if (this.rig.parties.up) await this.station?.flush();
      }
    } catch (error) {
      for (const reject of this.awaited) reject(error);
      this.awaited.clear();
    } finally {
      this.isDriving = false;
    }
  }
}

/** A promise that knows when it is awaited: `await` calls the `then` of a subclass. */
class WatchedPromise<Result> extends Promise<Result> {
  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  constructor(
    source: Promise<Result>,
    private readonly watch: () => Promise<Result>,
  ) {
    super((resolve, reject) => source.then(resolve, reject));
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise.
  override then<Fulfilled = Result, Rejected = never>(
    onFulfilled?: ((value: Result) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    // A rejection is reported only if nobody has awaited it, as with any promise.
    super.then(undefined, () => {});
    return this.watch().then(onFulfilled, onRejected);
  }
}
