/** A board as the aircraft's end of a rig, and the boards that can stand there. */
import type { Board, BoardOptions } from "../board/board.js";
import { startInterpreter } from "../board/interpreter.js";
import { openPtyPair } from "../board/pty.js";
import { StandIn, type StandInOptions } from "../board/stand-in.js";
import { seededRandom } from "../random.js";
import { MAX_UNWRITTEN_BYTES, RealTimeRig } from "./real-time.js";
import type { Party, Rig } from "./rig.js";

export type Wires = Required<Pick<BoardOptions, "onRadio" | "onConsole" | "onExit">> &
  Pick<BoardOptions, "onSerial2">;

export type Opener = (wires: Wires) => Board | Promise<Board>;

/** A rig in real time must be told of what happens outside it. */
function wake(rig: Rig): void {
  if (rig instanceof RealTimeRig) rig.wake();
}

export abstract class BoardEnd implements Party {
  /** False while its power is off: no byte reaches it, and none leaves. */
  powered = true;
  protected board: Board | undefined;
  private readonly unheard: { line: string; atMs: number }[] = [];
  /** By path. */
  private unread: Uint8Array[][] = [[], []];
  private restarting = Promise.resolve();

  /** With `inputEveryMs`, the board looks at its UART only that often, as an ESP32 does. */
  constructor(
    protected readonly rig: Rig,
    private readonly inputEveryMs = 0,
  ) {
    rig.parties.down = this;
    if (inputEveryMs > 0) rig.every(inputEveryMs, () => this.readUart());
  }

  /** What runs the firmware, in words for the user. */
  get description(): string {
    return this.board?.description ?? "";
  }

  /** Takes a line from the board's console. It is never called from within the board. */
  protected abstract hear(line: string, atMs: number): void;

  /** The board stopped by itself, or did not come back from a restart. */
  protected abstract died(reason: string): void;

  async plugIn(open: Opener): Promise<void> {
    const { rig } = this;
    this.board = await open({
      onRadio: (bytes) => this.powered && rig.transmit("down", bytes),
      onSerial2: rig.ethers[1] && ((bytes) => this.powered && rig.transmit("down", bytes, 1)),
      onConsole: (line) => {
        wake(rig);
        this.unheard.push({ line, atMs: rig.nowMs });
      },
      onExit: (reason) => this.died(reason),
    });
    wake(rig);
  }

  receive(bytes: Uint8Array, path = 0): void {
    if (this.powered) this.unread[path].push(bytes);
    if (this.inputEveryMs === 0) this.readUart();
  }

  serve(): number {
    const nextMs = this.board?.serve?.() ?? Infinity;
    if (this.unheard.length === 0) return nextMs;
    for (const { line, atMs } of this.unheard.splice(0)) this.hear(line, atMs);
    return this.rig.nowMs;
  }

  /** Types one line of code on the board's console. */
  evaluate(code: string): void {
    this.board?.evaluate(code);
  }

  /** With `code`, that is the program from now on. */
  restart(code?: string): Promise<void> {
    this.unread = [[], []];
    const begin = async (): Promise<void> => this.board?.restart(code);
    // In real time a restart waits for the one before. Virtual time does not stop for a promise.
    const restart = this.rig instanceof RealTimeRig ? this.restarting.then(begin) : begin();
    this.restarting = restart.catch((error) => this.died(error.message));
    return this.restarting;
  }

  async stop(): Promise<void> {
    await this.restarting;
    await this.board?.stop();
  }

  /** Ends what its radios are sending, as when the power goes. */
  protected cutRadios(): void {
    for (const ether of this.rig.ethers) ether.cut("down", this.rig.nowMs);
  }

  private readUart(): void {
    const [first, second] = this.unread;
    if (first.length > 0) this.board?.write(Buffer.concat(first.splice(0)));
    if (second.length > 0) this.board?.writeSerial2?.(Buffer.concat(second.splice(0)));
  }
}

/** The Node stand-in, in the rig's time. A `drift` of 0.15 makes its clock run 15% fast. */
export function standInBoard(
  rig: Rig,
  { drift = 0, ...options }: StandInOptions & { drift?: number },
): Board {
  const isVirtual = !(rig instanceof RealTimeRig);
  const rate = 1 + drift;
  let boardMs = 0;
  function nowMs(): number {
    wake(rig);
    return Math.max(boardMs, rig.nowMs * rate);
  }
  // A UART is timed by the processor's crystal, so by a wrong clock it seems to run at another rate.
  const prelude = `{ const setup = Serial1.setup; Serial1.setup = (baud) => setup.call(Serial1, baud / ${rate}); }`;
  const code = drift === 0 ? options.code : prelude + options.code;
  const random = isVirtual ? seededRandom(rig.seed, "board") : undefined;
  const standIn = new StandIn({ random, ...options, code }, nowMs());
  return {
    description: `Node stand-in for Espruino${isVirtual ? ", in virtual time" : ""}`,
    write: (bytes) => standIn.receive(bytes, nowMs()),
    writeSerial2: (bytes) => standIn.receiveSerial2(bytes, nowMs()),
    interrupt: (handler) => standIn.interrupt(handler, nowMs()),
    serve() {
      const untilMs = rig.nowMs;
      // Rounding between the two clocks must not leave this one a hair short of the event.
      for (let dueMs = standIn.nextEventMs(); dueMs / rate <= untilMs; dueMs = standIn.nextEventMs()) {
        boardMs = dueMs;
        standIn.advance(dueMs);
      }
      standIn.advance(nowMs());
      return standIn.nextEventMs() / rate;
    },
    evaluate(text) {
      try {
        standIn.advance(nowMs());
        standIn.evaluate(text);
      } catch (error) {
        options.onConsole?.(`Uncaught ${error}`);
      }
    },
    restart: async (program) => standIn.restart(nowMs(), program),
    stop: async () => {},
  };
}

/** Opens the port that leads to a board's radio UART. */
export async function wireRadioPort(rig: RealTimeRig, wires: Wires, address: string, baud: number) {
  const port = await rig.openPort(address, baud, "the radio's port");
  port.on("data", (bytes: Buffer) => wires.onRadio(new Uint8Array(bytes)));
  const write = (bytes: Uint8Array): void => {
    if (port.writableLength > MAX_UNWRITTEN_BYTES) rig.fail("the radio's port takes no more bytes");
    else port.write(bytes);
  };
  return { port, write };
}

/** The firmware on Espruino's Linux build, with its radio UART on a pseudo-terminal that is opened as a serial port. */
export async function linuxBoard(
  rig: RealTimeRig,
  wires: Wires,
  image: string,
  baud: number,
  files?: Record<string, string>,
): Promise<Board> {
  const cable = await openPtyPair();
  try {
    const { port, write } = await wireRadioPort(rig, wires, cable.a, baud);
    const board = await startInterpreter({ ...wires, code: image, baud, files, ttyPath: cable.b });
    return {
      description: `${board.description}, over pseudo-terminals`,
      write,
      writeSerial2: (bytes) => board.writeSerial2?.(bytes),
      evaluate: (code) => board.evaluate(code),
      restart: () => board.restart(),
      async stop() {
        await board.stop();
        await rig.closePort(port);
        await cable.close();
      },
    };
  } catch (error) {
    await cable.close();
    throw error;
  }
}
