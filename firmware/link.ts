/** The core on an Espruino `Serial`: its clock, its timer, and the failsafe. */

import { createAircraft } from "../shared/aircraft.js";
import { createBroadcaster } from "../shared/broadcaster.js";
import { createUrgentSender } from "../shared/gdp/urgent-sender.js";
import { createAvoider } from "../shared/link/avoid.js";
import { createChecksum } from "../shared/link/check.js";
import { createBudget, type DutyCycle } from "../shared/link/duty-cycle.js";
import { downMsOf } from "../shared/link/session.js";
import { Feature, Limit } from "../shared/link/wire.js";
import type { AircraftCore } from "../shared/session/aircraft-core.js";
import { createStrays, noteStray, problemOf, stateOf } from "../shared/session/diagnosis.js";
import type { LinkProblem, LossReport } from "../shared/types.js";
import type { Auth } from "./auth.js";
import { countBoot } from "./boot-count.js";
import { createClock } from "./clock.js";
import { pinConsole } from "./console.js";
import type { EspruinoSerial, EspruinoUtilities } from "./espruino.js";
import type { OfferedFiles } from "./files/offer.js";
import { createPlatform } from "./platform.js";
import { type SecondRadio, withSecondRadio } from "./second-radio.js";
import type { Spool } from "./spool-hook.js";
import { storeUrgent } from "./urgent-store.js";

declare const E: EspruinoUtilities;
declare const process: { memory(): unknown };
declare function getSerial(): string;
// The project's settings. The bundler puts their values in, and drops the code of those that are off.
declare const KITELINE_NAME: string;
declare const KITELINE_BROADCAST: boolean;
declare const KITELINE_AIR_RATE: number | undefined;
declare const KITELINE_DUTY_CYCLE: DutyCycle | false;
declare const KITELINE_ENCRYPT: boolean;
declare const KITELINE_URGENT: boolean;
declare const KITELINE_FILES: boolean;
declare const KITELINE_PATHS: boolean;
declare const KITELINE_BACKLOG: number;
declare const KITELINE_INTAKE: number;
declare const KITELINE_TX_QUEUE: number;

const enum Board {
  TxQueueBytes = 128,
  /** The part of the queue that is left for escapes, and for a write that comes early. */
  TxSlackBytes = 16,
  /** A piece is begun early by the time of so many bytes, and by what making it takes: so many clock readings. */
  LeadBytes = 11,
  PieceReadings = 8,
  MaxLeadMs = 8,
  /** The kernel takes no larger piece. */
  MaxPieceBytes = 255,
  /** The default, and the turns that are added to it. */
  FailsafeMs = 500,
  FailsafeTurns = 2,
  /** No handler makes a timer this late. The grace is long enough for two sticks at 10 Hz. */
  StoppedMs = 50,
  GraceMs = 200,
  /**
   * The interpreter puts each burst of received bytes in adjacent free variables, and its search for them grows with
   * every burst until garbage is collected. Collecting after so many frames keeps that out of a stick's way.
   */
  CollectFrames = 50,
  /** How often one kind of stray frame is noted. */
  StrayMs = 250,
  /** Uplink GDP bytes in flight, and the separate blocks of them stored beyond a hole. */
  WindowBytes = 768,
  MaxBlocks = 8,
  /** A frame is held in RAM while it leaves. With its header and tag, this many bytes fill five pieces. */
  MaxFrameBytes = 544,
  /** A Pico can make this many frames a second and still serve commands. */
  MaxFramesPerSecond = 40,
}

/** `release` is given while the failsafe is on. It is to be called just before the handler of a control that steers. */
export type ControlHandler = (channel: number, payload: string, release?: () => void) => void;

/** Called after a message that steers and before one that does not, but only on a change: a call costs every stick 10,000. */
export type OnSteering = (steers: boolean) => void;

export interface LinkOptions {
  /** Of the UART, 8N1. */
  baud: number;
  /** Passed to `Serial.setup`, such as `{ tx: B6, rx: B7 }`. */
  pins?: object;
  /** A spare radio or modem on a second UART. Default: the project's, if it has one. */
  secondRadio?: SecondRadio;
  /** Up to 32 bytes. Default: the project's, else six hexadecimal digits made from the board's serial number. */
  name?: string;
  /** These two bring code of their own, so the project must set them. Here they can only repeat or adjust that. */
  broadcast?: boolean;
  dutyCycle?: DutyCycle;
  /** Of a broadcast's radio, as its manual gives it: 300 for 2,400 bit/s. Default: the project's, else a low one. */
  airBytesPerSecond?: number;
  /** The most that the ground may send a second. Default: no limit but on an ESP32 and a Raspberry Pi Pico, which lose the rest. */
  intakeBytesPerSecond?: number;
  /** GDP data held until acknowledged. It is allocated at once. Default 8192, or less on a small board. */
  backlogBytes?: number;
  /** The most GDP frames to send in a second, which bounds the processor time that noise can cost. Default 40. */
  maxFramesPerSecond?: number;
  /** Byte values never to write, such as `SIK_AVOID_BYTES`. */
  avoidBytes?: readonly number[];
  /** How much later than the link's least delay a WDP message may be delivered. Default 500, and a turn more where turns are longer. */
  wdpMaxAgeMs?: number;
  /** The size of the board's UART output queue. Default 128, or 32 on a Raspberry Pi Pico. */
  txQueueBytes?: number;
  /** Set by `startApp`. */
  features_?: number;
  /** Set by `startApp`. Its result, if any, takes the place of `onWdp`, and only what steers then puts the failsafe off. */
  openControls_?: (onSteering: OnSteering) => ControlHandler | undefined;
  /** From `authenticate(key)`. */
  auth?: Auth;
  /** From `flashSpool()`. */
  spool?: Spool;
  /** From `offerFiles()`. */
  files?: OfferedFiles;
  /** Payloads are binary strings, one character a byte. */
  onWdp?: (channel: number, payload: string) => void;
  onGdp?: (payload: string) => void;
  onLoss?: (report: LossReport) => void;
  /** A session has begun: the first, or one with a ground that restarted. */
  onSession?: () => void;
  /** How long WDP may stop before `onFailsafe(true)`, counted from the start too. Default 500 and two turns. */
  failsafeMs?: number;
  /** True when WDP messages stop, or in a typed app the controls that steer; false just before the next is delivered. */
  onFailsafe?: (active: boolean) => void;
  /** In a build with updates: return a reason to refuse one. */
  // biome-ignore lint/suspicious/noConfusingVoidType: with `undefined`, a handler could not simply end.
  onUpdate?: () => string | void;
}

export interface BoardStatus {
  state: "connecting" | "up" | "down";
  problem: LinkProblem | undefined;
  /** Unacknowledged GDP data, the spool's included. */
  backlogBytes: number;
  framesRejected: number;
  /** Times that the UART's input queue was found to have overflowed. */
  overflows: number;
  /** In an app with a spool: an urgent message has found no room in flash, so a reboot could take it. */
  urgentUnsaved?: boolean;
}

export interface BoardLink {
  /** Up to 128 bytes on channel 0 to 15, now or never. False without a session. */
  sendWdp(channel: number, payload: string): boolean;
  /** 1 to 1024 bytes, once and in order. False: the backlog is full, and nothing was taken. */
  sendGdp(payload: string): boolean;
  /** As `sendGdp`, but ahead of the backlog and with room of its own. The build includes it if the app's source names it. */
  sendUrgent(payload: string): boolean;
  /** Monotonic milliseconds since the link opened. The ground knows this clock. */
  now(): number;
  status(): BoardStatus;
  /** The size of the backlog in RAM, and how many of its bytes are free. */
  capacityBytes: number;
  roomBytes(): number;
  /** Whether a WDP message on this channel has yet to leave, so that another would replace it. */
  wdpWaiting(channel: number): boolean;
  /** For `startApp`. */
  core_: AircraftCore;
}

function ignore(): void {}

/** An app's error must not cut the core's work short, so it is thrown again from a timer of its own. */
function guard<T>(callback: ((value: T) => void) | undefined, value?: T): void {
  try {
    if (callback) callback(value as T);
  } catch (error) {
    setTimeout(() => {
      throw error;
    }, 0);
  }
}

export function openLink(serial: EspruinoSerial, options: LinkOptions): BoardLink {
  let timer: ReturnType<typeof setTimeout>;

  const platform = createPlatform();
  const now = platform.now_ || createClock();
  /** When the last message that steered came, while that is not the last of all. */
  let steeredMs: number | false = 0;
  let collectAt: number = Board.CollectFrames;
  const controls =
    options.openControls_ && options.openControls_((steers) => (steeredMs = !steers && session.wdpMs_));
  const onWdp: ControlHandler = controls || options.onWdp || ignore;
  const strays = createStrays();
  const auth = options.auth;
  const capacityBytes = options.backlogBytes || KITELINE_BACKLOG || Limit.DefaultBacklogBytes;
  if (!(options.baud > 0)) throw new Error("openLink needs a baud rate");
  if (KITELINE_ENCRYPT && !auth) throw new Error("this build encrypts: pass auth: board.auth");
  if (options.name && options.name.length > Limit.NameBytes) throw new Error("a name takes up to 32 bytes");
  if ((!KITELINE_BROADCAST && options.broadcast) || (!KITELINE_DUTY_CYCLE && options.dutyCycle))
    throw new Error("set broadcast and dutyCycle in kiteline.json");

  const run = (): unknown => (timer = setTimeout(run, pump()));

  /** Stands in for `onWdp` while the failsafe is on, so that no other command pays for the test. */
  function recover(channel: number, payload: string): void {
    const release = (): void => {
      session.onWdp_ = onWdp;
      guard(options.onFailsafe, false);
    };
    try {
      if (!controls) release();
      onWdp(channel, payload, controls && release);
    } catch (error) {
      // A control whose handler threw has not steered.
      trip();
      throw error;
    }
  }

  function timeLeftMs(): number {
    const limitMs = options.failsafeMs || Board.FailsafeMs + Board.FailsafeTurns * session.turnMs_;
    return (
      Math.max(0, controls && steeredMs !== false ? steeredMs : session.wdpMs_) +
      limitMs * session.clockRate_ -
      now()
    );
  }

  function trip(): void {
    if (session.onWdp_ === recover) return;
    session.onWdp_ = recover;
    guard(options.onFailsafe, true);
  }

  function watch(dueMs?: number): void {
    const leftMs = timeLeftMs();
    // The limit may fall meanwhile, so no wait is longer than the least that it can be.
    const longestMs = options.failsafeMs || Board.FailsafeMs;
    // A board that was stopped, as by an erase of its flash, could hear no sticks. They get one more chance.
    const isExcused = leftMs <= 0 && now() > (dueMs as number) + Board.StoppedMs;
    const waitMs = leftMs > 0 && leftMs < longestMs ? leftMs + 1 : longestMs;
    if (isExcused) setTimeout(watch, Board.GraceMs + session.turnMs_);
    else setTimeout(watch, waitMs, now() + waitMs);
    if (E.getErrorFlags().indexOf("FIFO_FULL") >= 0) core.overflows_++;
    if (leftMs <= 0 && !isExcused) trip();
    if (session.accepted_ < collectAt) return;
    collectAt = session.accepted_ + Board.CollectFrames;
    process.memory();
  }

  if (KITELINE_FILES && options.files)
    options = Object.assign({}, options, { features_: (options.features_ as number) | Feature.Files });
  pinConsole(serial);
  serial.setup(options.baud, options.pins || {});
  const core = (
    KITELINE_PATHS
      ? withSecondRadio(options.secondRadio, serial, (baud) =>
          Math.min(
            Board.MaxLeadMs,
            (Board.LeadBytes * 10000) / baud + (-now() + now()) * Board.PieceReadings,
          ),
        )
      : KITELINE_BROADCAST
        ? createBroadcaster
        : createAircraft
  )(
    platform,
    {
      now_: now,
      write_: serial.write.bind(serial),
      wake_(): void {
        clearTimeout(timer);
        timer = setTimeout(run, 0);
      },
    },
    {
      baud_: options.baud,
      check_: auth ? auth.check_ : createChecksum(platform),
      // No ground keeps a broadcaster's boots apart.
      bootCount_: auth ? auth.bootCount_ : KITELINE_BROADCAST ? countBoot() : undefined,
      name_:
        options.name ||
        KITELINE_NAME ||
        ((E.CRC32(getSerial()) & 0xffffff) + 0x1000000).toString(16).substr(1),
      intakeBytesPerSecond_: options.intakeBytesPerSecond || KITELINE_INTAKE,
      budget_: KITELINE_DUTY_CYCLE ? createBudget(options.dutyCycle || KITELINE_DUTY_CYCLE) : undefined,
      airBytesPerSecond_: KITELINE_BROADCAST ? (options.airBytesPerSecond ?? KITELINE_AIR_RATE) : undefined,
      random_: Math.random,
      features_: KITELINE_URGENT ? (options.features_ as number) | Feature.Urgent : options.features_,
      pieceBytes_: Math.min(
        Board.MaxPieceBytes,
        (options.txQueueBytes || KITELINE_TX_QUEUE || Board.TxQueueBytes) - Board.TxSlackBytes,
      ),
      leadMs_: Math.min(
        Board.MaxLeadMs,
        (Board.LeadBytes * 10000) / options.baud + (-now() + now()) * Board.PieceReadings,
      ),
      avoid_: options.avoidBytes && createAvoider(options.avoidBytes),
      wdpMaxAgeMs_: options.wdpMaxAgeMs,
      backlogBytes_: capacityBytes,
      windowBytes_: Board.WindowBytes,
      maxBlocks_: Board.MaxBlocks,
      maxFrameBytes_: Board.MaxFrameBytes,
      frameGapMs_: 1000 / (options.maxFramesPerSecond || Board.MaxFramesPerSecond),
      onWdp_: onWdp,
      onGdp_: (payload) => guard(options.onGdp, payload),
      onLoss_: (report) => guard(options.onLoss, report),
      onSession_(): void {
        strays.sinceMs_ = now();
        if (spool) spool.onSession_();
        guard(options.onSession);
      },
      // Noise can come as thirty frames a second, and noting each would cost as much as reading it.
      onStray_: (problem) =>
        (problem !== strays.problem_ || now() > strays.problemMs_ + Board.StrayMs) &&
        noteStray(strays, problem, now()),
    },
  );
  const pump = core.link_.line_.pump_;
  const session = core.link_.session_;
  // Its file is made before the spool takes what is free.
  if (KITELINE_URGENT && !KITELINE_BROADCAST) {
    core.urgent_ = createUrgentSender(
      platform,
      core.link_,
      1000 / (options.maxFramesPerSecond || Board.MaxFramesPerSecond),
    );
    if (options.spool) storeUrgent(core.urgent_, core, platform, now);
  }
  if (KITELINE_FILES && options.files)
    options.onGdp = options.files.open_(core, platform, now, capacityBytes, options.onGdp);
  const spool = options.spool && options.spool(core, platform, now);
  serial.on("data", core.link_.receive_);
  timer = setTimeout(run, 0);
  watch();

  const link = {
    sendGdp: (spool || core.outbox_).send_,
    sendWdp: core.link_.sendWdp_,
    now,
    core_: core,
    capacityBytes,
    roomBytes: (): number => Math.max(0, capacityBytes - core.outbox_.held_()),
    wdpWaiting: (channel: number): boolean => core.link_.wdpWaiting_.indexOf(channel) >= 0,
    status(): BoardStatus {
      const status: BoardStatus = {
        state: stateOf(session.heardMs_, now(), downMsOf(session)),
        problem: problemOf(strays, session.heardMs_, now(), downMsOf(session)),
        backlogBytes: core.outbox_.held_() + core.spooledBytes_,
        framesRejected: session.rejected_,
        overflows: core.overflows_,
      };
      if (KITELINE_URGENT && core.urgent_ && core.urgent_.isUnsaved_) status.urgentUnsaved = true;
      return status;
    },
  } as BoardLink;
  if (KITELINE_URGENT) link.sendUrgent = core.urgent_ ? core.urgent_.send_ : link.sendGdp;
  return link;
}
