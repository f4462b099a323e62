import { fileURLToPath } from "node:url";
import type { FlashStorage } from "../../hil/board/flash-storage.js";
import { startInterpreter } from "../../hil/board/interpreter.js";
import { StandIn, type StandInOptions } from "../../hil/board/stand-in.js";
import { PROFILES, type Radio } from "../../hil/ether/index.js";
import { seededRandom } from "../../hil/random.js";
import { Rig } from "../../hil/rig/rig.js";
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
import { boardParty, groundParty } from "./parties.js";

export const WALL_START_MS = 1_800_000_000_000;
const TICK_MS = 50;
/** Time passes between any two steps, so that an end which spins cannot hang a test. */
const MIN_STEP_MS = 0.05;

export function examplePath(name: string): string {
  return fileURLToPath(new URL(`../../firmware/examples/${name}`, import.meta.url));
}

/** Bundles an app given as text, which may import from "kiteline/firmware". */
export function bundleApp(source: string, settings?: Partial<BoardSettings>) {
  return bundleFirmware({ entry: examplePath("test-app.ts"), source, settings });
}

type Sample = Extract<Received, { kind: "sample" }>;
type Memory = Pick<MessengerOptions, "definitions" | "anchors" | "durable">;

/** A ground `Endpoint` and its `Messenger`, and all that they report. */
export class Ground {
  readonly received: Received[] = [];
  readonly present: Sample[] = [];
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
    return this.received.filter((each): each is Sample => each.kind === "sample" && each.name === name);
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
  /** On Serial2. */
  secondRadio?: Radio;
  seed?: number;
  /** 0.02 makes the board's clock run 2% fast. */
  drift?: number;
  storage?: FlashStorage;
  board?: Partial<StandInOptions>;
  /** For every ground endpoint. */
  ground?: Partial<EndpointOptions>;
}

/** A rig with a typed ground at one end. The other is for a subclass to fill. */
export class TypedRig extends Rig {
  ground!: Ground;
  readonly printed: string[] = [];
  private readonly listeners: { ground: Ground; hears(): boolean }[] = [];
  private readonly random = seededRandom(this.seed, "ground");
  private readonly groundOptions: Partial<EndpointOptions>;
  private steppedMs = 0;

  constructor({ radio = PROFILES.clean, secondRadio, seed = 1, ground }: FlightOptions, chunkMs = 5) {
    super({ radio, secondRadio, seed, delimiter: DELIMITER, chunkMs });
    const paths = secondRadio && [radio, secondRadio].map(({ baud }) => ({ baud }));
    this.groundOptions = { baud: radio.baud, paths, ...ground };
    this.ground = this.newGround();
    const station = groundParty(this, () => this.ground.endpoint);
    this.parties.up = {
      serve: station.serve,
      receive: (bytes, path) => {
        station.receive(bytes, path);
        for (const { ground, hears } of this.listeners)
          if (path === this.ethers.length - 1 && hears()) ground.endpoint.receive(bytes, this.nowMs);
      },
    };
    const tick = () => {
      for (const { ground } of [...this.listeners, this]) ground.messenger.tick(this.nowMs);
    };
    this.every(TICK_MS, tick, MIN_STEP_MS);
  }

  restartGround(memory?: Memory, options?: Partial<EndpointOptions>): void {
    this.ground = this.newGround(memory, options);
  }

  /** A listener that gets what the station gets by its last radio, while `hears` says so. */
  listen(hears = () => true): Ground {
    const ground = this.newGround({}, { role: "listener", paths: undefined });
    this.listeners.push({ ground, hears });
    return ground;
  }

  command(name: string, values = {}, expiryMs?: number): number {
    return this.ground.messenger.command(name, values, this.nowMs, { expiryMs });
  }

  /** Returns how long it took. */
  until(condition: () => unknown, limitMs = 30_000): number {
    const startMs = this.nowMs;
    if (!this.runUntil(() => Boolean(condition()), limitMs))
      throw new Error(`not within ${limitMs} ms: ${condition}`);
    return this.nowMs - startMs;
  }

  protected override step(): number {
    const nextMs = this.nowMs > this.steppedMs ? super.step() : 0;
    this.steppedMs = this.nowMs;
    return Math.max(nextMs, this.nowMs + MIN_STEP_MS);
  }

  private newGround(memory?: Memory, options?: Partial<EndpointOptions>): Ground {
    return new Ground(() => this.nowMs, this.random, memory, { ...this.groundOptions, ...options });
  }
}

/** A real bundle in the stand-in, the ether, and a typed ground, in virtual time. */
export class TypedFlight extends TypedRig {
  board!: StandIn;
  /** What the app passed to its global `note`, with the time. */
  readonly notes: { value: unknown; atMs: number }[] = [];
  /** What the board says of its variables. */
  readonly memory = { free: 2000, total: 5100 };
  private readonly rate: number;
  private readonly boardRandom = seededRandom(this.seed, "board");
  private readonly boardOptions: FlightOptions["board"];

  constructor(code: string, options: FlightOptions = {}) {
    super(options);
    this.boardOptions = options.board;
    this.rate = 1 + (options.drift ?? 0);
    this.parties.down = boardParty(this, () => this.board, this.rate);
    this.flash(code, options.storage);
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
      onRadio: (bytes: Uint8Array) => this.transmit("down", bytes),
      ...(this.ethers[1] && { onSerial2: (bytes: Uint8Array) => this.transmit("down", bytes, 1) }),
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

  connect(): this {
    this.until(() => this.ground.messenger.catalog);
    this.run(1000);
    return this;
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
