/**
 * Typed messages on the link: telemetry and live values down, controls and commands up.
 *
 * - A command's deadline is checked last, just before its handler, which runs at once or never.
 * - Its outcome is kept, in the slot that the ground chose, until the slot is reused or the session ends.
 */

import type { UrgentSender } from "../../shared/gdp/urgent-sender.js";
import type { DutyCycle } from "../../shared/link/duty-cycle.js";
import { Feature } from "../../shared/link/wire.js";
import type { Definitions } from "../../shared/messages/definitions.js";
import { Bulletin, Offset, OutcomeCode, Size, Tag } from "../../shared/messages/wire.js";
import { board } from "../board.js";
import { type OnSteering, openLink } from "../link.js";
import { createBulletins } from "./bulletins.js";
import { createLog } from "./log.js";
import { loadMessages, type Messages } from "./messages.js";
import { demoteUrgent } from "./older-station.js";
import type { ParameterOptions } from "./parameters.js";
import { createPresent, type Present } from "./present.js";
import { createStream, type Newest, type SendCounted } from "./stream.js";
import type { App, AppOptions } from "./types.js";

declare const KITELINE_AIR_RATE: number | undefined;
declare const KITELINE_BROADCAST: boolean;
declare const KITELINE_DUTY_CYCLE: DutyCycle | false;
declare const KITELINE_PRESENT: boolean;
declare const KITELINE_URGENT: boolean;
declare const E: { toArrayBuffer(bytes: string): ArrayBuffer };

const enum Pace {
  /** Greetings come at this pace, and a sensor that stays out of range is reported no more often. */
  TickMs = 1000,
  /** An epoch lasts no longer than this many ticks. */
  RareTicks = 5,
  /** Refusals are reported once there has been none for this long, and at the end of each epoch. */
  RefusalsOverMs = 500,
  /** A piece of 128 bytes in this time, divided by the baud rate, is 1.5% of the UART. */
  BroadcastBaudMs = 86_400_000,
  /** The same for the air's bytes a second, of which it is 5%. */
  BroadcastAirMs = 2_700_000,
  /** The same for a duty cycle's bytes a second, of which it is about a third. */
  BroadcastBudgetMs = 900_000,
}

function fail(text: string, value: unknown): never {
  throw new Error(text + ": " + value);
}

export function startApp<D extends Definitions>(definitions: D, options: NoInfer<AppOptions<D>>): App<D> {
  return runApp(loadMessages(definitions, options as ParameterOptions), options);
}

export function runApp<D extends Definitions>(messages: Messages, options: AppOptions<D>): App<D> {
  const commands = messages.commands_;
  const parameters = messages.parameters_;
  const pieces = Math.ceil(messages.text_.length / Size.Piece);
  let isHeard = true;
  let hasFaulted = false;
  let ticks = 0;
  let isStationOld = false;
  let hasWarned = false;

  function run(payload: string): void {
    const slot = payload.charCodeAt(Offset.Slot) % Bulletin.CommandSlots;
    const message = payload.substr(Size.CommandEnvelope);
    const kept = bulletins.kept_;
    let code = OutcomeCode.Refused;
    const tell = (details: unknown): void => {
      if (kept !== bulletins.kept_ || kept[slot] !== tell) return;
      kept[slot] = payload.substr(0, Offset.OutcomeCode) + String.fromCharCode(code) + details;
      bulletins.post_(slot);
    };
    // A handler's promise may outlast the session, or the ground's wait for this slot.
    kept[slot] = tell;
    try {
      const route =
        commands(options, message, fail) ||
        (parameters && parameters.route_(message)) ||
        fail("unknown command", message.charCodeAt(0));
      const finish = (result: unknown): void => {
        const isRefused = typeof result === "string";
        code = isRefused ? OutcomeCode.Refused : OutcomeCode.Done;
        // It stays done, with the error for its reason, if its reply is out of range.
        const details = isRefused ? result : route[2] ? route[2](result as never) : "";
        if (!isRefused && route[2]) code = OutcomeCode.Replied;
        tell(details);
      };
      const deadlineMs = new DataView(E.toArrayBuffer(payload)).getInt32(Offset.Deadline, true);
      const isLate = ((deadlineMs - link.now()) | 0) <= 0;
      // A handler that throws may have done part of its work.
      code = isLate ? OutcomeCode.Expired : OutcomeCode.Unknown;
      const result = isLate || (route[0](route[1] as never) as Promise<unknown>);
      if (isLate) tell("");
      else if (result && (result as Promise<unknown>).then)
        (result as Promise<unknown>).then(finish).catch(tell);
      else finish(result);
    } catch (error) {
      tell(error);
    }
  }

  const link = openLink(
    options.serial || board.serial,
    Object.assign({}, board, options, {
      features_: Feature.Typed + (KITELINE_PRESENT ? Feature.Present : 0),
      openControls_: (onSteering: OnSteering) => messages.controls_(options, onSteering),
      onGdp(payload: string): void {
        const tag = payload.charCodeAt(0);
        if (tag === Tag.Command) run(payload);
        else if (tag === Tag.Request) {
          isHeard = true;
          if (KITELINE_PRESENT || KITELINE_URGENT) isStationOld = payload.charCodeAt(1) !== Bulletin.AheadKey;
          if (KITELINE_PRESENT) present.isWanted_ = !isStationOld;
          bulletins.request_(payload.substr((KITELINE_PRESENT || KITELINE_URGENT) && !isStationOld ? 2 : 1));
        } else if (options.onGdp) options.onGdp(payload);
      },
      onSession(): void {
        bulletins.kept_ = [];
        bulletins.request_(String.fromCharCode(Bulletin.GreetingPiece));
        // Nobody answers a broadcast, which greets with each round of its definitions.
        isHeard = KITELINE_BROADCAST;
        if (KITELINE_PRESENT) present.isWanted_ = false;
        if (KITELINE_URGENT && isStationOld) {
          isStationOld = false;
          link.sendUrgent = urgent.send_;
        }
        // A ground that has restarted needs the anchors.
        stream.room[0] = 0;
        if (options.onSession) options.onSession();
      },
    }),
  );
  const urgent = (KITELINE_URGENT && link.core_.urgent_) as UrgentSender;
  const bulletins = createBulletins(link, messages.id_, messages.text_);
  const stream = createStream(link, messages.id_);
  const log = createLog(link, stream);
  // What a spool saves must be readable without what follows it.
  if (options.spool) options.spool.onStall_ = stream.settle;

  setInterval(() => {
    const isRare = ++ticks % Pace.RareTicks === 0;
    hasFaulted = false;
    if (
      isRare ||
      stream.room[0] <= 0 ||
      (stream.refused_ && link.now() > stream.refusedMs_ + Pace.RefusalsOverMs)
    ) {
      stream.settle();
    }
    log.tick_(isRare);
    if (KITELINE_PRESENT) present.tick_();
    if (KITELINE_URGENT && isStationOld) demoteUrgent(link, urgent);
    if (KITELINE_URGENT && isRare && urgent && urgent.isUnsaved_ && !hasWarned)
      hasWarned = log.write_("warning", "urgent messages have filled their file, and a reboot may take some");
    if (!isHeard) bulletins.post_(Bulletin.GreetingPiece);
  }, Pace.TickMs);

  if (KITELINE_BROADCAST) {
    const duty = options.dutyCycle || KITELINE_DUTY_CYCLE;
    let round = 0;
    setInterval(
      () => {
        const index = round++ % pieces;
        if (!index) bulletins.post_(Bulletin.GreetingPiece);
        // The stream has no age limit, which a piece outlasts on slow air. WDP passes a backlog.
        if (link.capacityBytes - link.roomBytes() < Size.Piece)
          (link.sendGdp as SendCounted)(bulletins.piece_(index), true);
        else bulletins.post_(Bulletin.FirstPieceKey + index);
      },
      options.definitionsEveryMs ||
        Math.max(
          Pace.BroadcastBaudMs / (options.baud || board.baud),
          Pace.BroadcastAirMs / (options.airBytesPerSecond || KITELINE_AIR_RATE || Infinity),
          duty ? Pace.BroadcastBudgetMs / duty.share / duty.airBytesPerSecond : 0,
        ),
    );
  }

  // The stream starts with the definitions, so that a spool of it can be read after a reflash.
  for (let index = 0; index < pieces; index++) (link.sendGdp as SendCounted)(bulletins.piece_(index), true);
  const send = messages.senders_(link, stream, (text, value) => {
    if (!hasFaulted) {
      hasFaulted = true;
      bulletins.kept_[Bulletin.FaultKey] = String.fromCharCode(Tag.Fault) + text + ": " + value;
      bulletins.post_(Bulletin.FaultKey);
    }
    return fail(text, value);
  });
  const present = (KITELINE_PRESENT &&
    createPresent(link.core_, bulletins, stream.newest as Newest[])) as Present;
  // All that is needed of it has been taken, and the functions above would keep it alive.
  messages = undefined as unknown as Messages;
  const app = { send, parameters: parameters ? parameters.values_ : {}, log: log.write_, link } as App<D>;
  if (KITELINE_PRESENT) app.present_ = present;
  return app;
}
