import { fileURLToPath } from "node:url";
import type { FlashStorage } from "../../hil/board/flash-storage.js";
import { startInterpreter } from "../../hil/board/interpreter.js";
import { StandIn, type StandInOptions } from "../../hil/board/stand-in.js";
import { Ether, type PathSettings, PROFILES, type Radio } from "../../hil/ether/index.js";
import { seededRandom } from "../../hil/random.js";
import { type BoardSettings, bundleFirmware } from "../../host/build/bundle.js";
import { Messenger, type MessengerOptions } from "../../host/mavlink/messenger.js";
import type {
  ClockAnchor,
  CommandOutcome,
  MemoryReport,
  MessageLoss,
  Received,
} from "../../host/messages/events.js";
import { Endpoint } from "../../shared/endpoint.js";
import { DELIMITER } from "../../shared/link/wire.js";
import type { Catalog, Values } from "../../shared/messages/catalog.js";
import type { EndpointOptions } from "../../shared/types.js";

import { until } from "./cli.js";

export const WALL_START_MS = 1_800_000_000_000;
const TICK_MS = 50;

export function examplePath(name: string): string {
  return fileURLToPath(new URL(`../../firmware/examples/${name}`, import.meta.url));
}

/** Bundles an app given as text, which may import from "kiteline/firmware". */
export function bundleApp(source: string, settings?: Partial<BoardSettings>) {
  return bundleFirmware({ entry: examplePath("test-app.ts"), source, settings });
}

type Memory = Pick<MessengerOptions, "definitions" | "anchors" | "durable">;

/** A ground `Endpoint` and its `Messenger`, and all that they report. */
export class Ground {
  readonly received: Received[] = [];
  readonly present: Extract<Received, { kind: "sample" }>[] = [];
  readonly outcomes: CommandOutcome[] = [];
  readonly catalogs: { catalog: Catalog; live: boolean }[] = [];
  readonly anchors: ClockAnchor[] = [];
  readonly parameters: Values[] = [];
  readonly lowMemory: MemoryReport[] = [];
  readonly losses: MessageLoss[] = [];
  readonly problems: string[] = [];
  readonly endpoint: Endpoint;
  readonly messenger: Messenger;

  constructor(
    now: () => number,
    random?: () => number,
    memory: Memory = {},
    options: Partial<EndpointOptions> = {},
  ) {
    this.endpoint = new Endpoint({
      role: "ground",
      baud: 57_600,
      random,
      ...options,
      onGdp: (payload, id) => this.messenger.handleGdp(payload, id, now()),
      onWdp: (channel, payload) => this.messenger.handleWdp(channel, payload, now()),
      onLoss: (report) => this.messenger.handleLoss(report, now()),
      onSession: (session) => this.messenger.handleSession(session, now()),
    });
    this.messenger = new Messenger({
      ...memory,
      endpoint: this.endpoint,
      random,
      listening: options.role === "listener",
      wallMs: (nowMs) => WALL_START_MS + nowMs,
      onMessage: (received) => this.received.push(received),
      onPresent: (sample) => this.present.push(sample),
      onOutcome: (outcome) => this.outcomes.push(outcome),
      onCatalog: (catalog, live) => this.catalogs.push({ catalog, live }),
      onAnchor: (anchor) => this.anchors.push(anchor),
      onLoss: (report) => this.losses.push(report),
      onParameters: (values) => this.parameters.push(values),
      onLowMemory: (report) => this.lowMemory.push(report),
      onProblem: (text) => this.problems.push(text),
    });
  }

  samples(name: string) {
    return this.received.flatMap((each) => (each.kind === "sample" && each.name === name ? [each] : []));
  }

  logs() {
    return this.received.filter((each) => each.kind === "log");
  }

  raw() {
    return this.received.filter((each) => each.kind === "raw");
  }

  outcomeOf(id: number) {
    return this.outcomes.find((outcome) => outcome.id === id);
  }
}

export interface FlightOptions {
  radio?: Radio;
  seed?: number;
  /** 0.02 makes the board's clock run 2% fast. */
  drift?: number;
  storage?: FlashStorage;
  board?: Partial<StandInOptions>;
  /** For every ground endpoint. */
  ground?: Partial<EndpointOptions>;
}

/** A real bundle in the stand-in, the ether, and a typed ground, in virtual time. */
export class TypedFlight {
  nowMs = 0;
  board!: StandIn;
  ground!: Ground;
  /** What the app passed to its global `note`, with the time. */
  readonly notes: { value: unknown; atMs: number }[] = [];
  /** What the board says of its variables. */
  readonly memory = { free: 2000, total: 5100 };
  private readonly listeners: { ground: Ground; hears(): boolean }[] = [];
  readonly printed: string[] = [];
  readonly ether: Ether;
  private readonly rate: number;
  private readonly random: () => number;
  private readonly boardRandom: () => number;
  private readonly groundOptions: Partial<EndpointOptions>;
  private readonly boardOptions: FlightOptions["board"];
  private nextTickMs = 0;

  constructor(
    code: string,
    { radio = PROFILES.clean, seed = 1, drift = 0, ground, storage, board }: FlightOptions = {},
  ) {
    this.boardOptions = board;
    this.groundOptions = { baud: radio.baud, ...ground };
    this.ether = new Ether(radio, { seed, delimiter: DELIMITER, chunkMs: 5 });
    this.rate = 1 + drift;
    this.random = seededRandom(seed, "ground");
    this.boardRandom = seededRandom(seed, "board");
    this.restartGround();
    this.flash(code, storage);
  }

  /** Boots other code. Storage is kept. */
  flash(code: string, storage = this.board?.storage): void {
    this.ether.cut("down", this.nowMs);
    const options = {
      ...this.boardOptions,
      code,
      random: this.boardRandom,
      storage,
      memory: this.memory,
      onRadio: (bytes: Uint8Array) => this.ether.write("down", bytes, this.nowMs),
      onConsole: (line: string) => this.printed.push(line),
      globals: {
        note: (value: unknown) => this.notes.push({ value: structuredClone(value), atMs: this.nowMs }),
        trueMs: () => this.nowMs,
      },
    };
    this.board = new StandIn(options, this.nowMs * this.rate);
  }

  reboot(): void {
    this.ether.cut("down", this.nowMs);
    this.board.restart(this.nowMs * this.rate);
  }

  restartGround(memory?: Memory, options?: Partial<EndpointOptions>): void {
    this.ground = new Ground(() => this.nowMs, this.random, memory, { ...this.groundOptions, ...options });
  }

  /** A listener that gets what the station gets, while `hears` says so. */
  listen(hears = () => true): Ground {
    const ground = new Ground(() => this.nowMs, this.random, {}, { ...this.groundOptions, role: "listener" });
    this.listeners.push({ ground, hears });
    return ground;
  }

  configure(direction: "up" | "down" | "both", changes: Partial<PathSettings>): void {
    this.ether.configure(direction, changes, this.nowMs);
  }

  command(name: string, values = {}, expiryMs?: number): number {
    return this.ground.messenger.command(name, values, this.nowMs, { expiryMs });
  }

  run(forMs: number): void {
    const endMs = this.nowMs + forMs;
    while (this.nowMs < endMs) this.step(endMs);
  }

  /** Returns how long it took. */
  until(condition: () => unknown, limitMs = 30_000): number {
    const startMs = this.nowMs;
    while (!condition()) {
      if (this.nowMs >= startMs + limitMs) throw new Error(`not within ${limitMs} ms: ${condition}`);
      this.step(startMs + limitMs);
    }
    return this.nowMs - startMs;
  }

  connect(): this {
    this.until(() => this.ground.messenger.catalog);
    this.run(1000);
    return this;
  }

  private step(endMs: number): void {
    const { ether, board } = this;
    const { endpoint, messenger } = this.ground;
    const nextMs = Math.min(
      ether.nextMs(),
      board.nextEventMs() / this.rate,
      endpoint.nextPollMs(),
      this.nextTickMs,
    );
    const nowMs = Math.min(Math.max(nextMs, this.nowMs + 0.05), endMs);
    this.nowMs = nowMs;
    board.advance(nowMs * this.rate);
    const up = ether.read("up", nowMs);
    if (up) board.receive(up, nowMs * this.rate);
    const down = ether.read("down", nowMs);
    if (down) endpoint.receive(down, nowMs);
    for (const { ground, hears } of this.listeners) if (down && hears()) ground.endpoint.receive(down, nowMs);
    if (nowMs >= this.nextTickMs) {
      for (const { ground } of this.listeners) ground.messenger.tick(nowMs);
      this.nextTickMs = nowMs + TICK_MS;
      messenger.tick(nowMs);
    }
    const bytes = endpoint.nextPollMs() <= nowMs && endpoint.poll(nowMs);
    if (bytes) ether.write("up", bytes, nowMs);
  }
}

/** Runs `flight` beside a typed ground that is wired straight to the real interpreter, in real time. */
export async function flyOnEspruino(image: string, flight: (parts) => Promise<void>): Promise<void> {
  const now = () => performance.now();
  const ground = new Ground(now);
  const printed: string[] = [];
  const board = await startInterpreter({
    code: image,
    onRadio: (bytes) => ground.endpoint.receive(bytes, now()),
    onConsole: (line) => printed.push(line),
  });
  let turns = 0;
  const driver = setInterval(() => {
    if (turns++ % 8 === 0) ground.messenger.tick(now());
    const bytes = ground.endpoint.poll(now());
    if (bytes) board.write(bytes);
  }, 5);
  try {
    await until(() => ground.messenger.catalog);
    await flight({ board, ground, printed, now, until });
  } finally {
    clearInterval(driver);
    await board.stop();
  }
}
