/**
 * Typed messages on the link: telemetry and live values down, controls and commands up.
 *
 * - A command's deadline is checked last, just before its handler, which runs at once or never.
 * - Its outcome is kept, in the slot that the ground chose, until the slot is reused or the session ends.
 */

import type { Definitions, NamesOf, ValuesOf } from "../../shared/messages/definitions.js";
import { layoutOf } from "../../shared/messages/layout.js";
import { Limit, Notice, Offset, OutcomeCode, Size, Tag } from "../../shared/messages/wire.js";
import { board } from "../board.js";
import type { EspruinoSerial, EspruinoUtilities } from "../espruino.js";
import { type BoardLink, type LinkOptions, openLink } from "../link.js";
import { type BoardValues, makeDecoder, makeSender } from "./codec.js";
import { createNotices } from "./notices.js";

declare const E: EspruinoUtilities & { toArrayBuffer(bytes: string): ArrayBuffer };

/** A sensor that stays out of range is reported to the ground no more often than this. */
const FAULT_SPACING_MS = 1000;

/** Nothing if the command is done; the reason if it is refused. */
// biome-ignore lint/suspicious/noConfusingVoidType: with `undefined`, a handler could not simply end.
export type CommandResult = string | void;

/** One handler for each message of a kind, under a key that may be left out if there are none. */
type Handlers<D extends Definitions, Key extends string, Kind extends "control" | "command", Result> = [
  NamesOf<D, Kind>,
] extends [never]
  ? { [K in Key]?: Record<string, never> }
  : { [K in Key]: { [Name in NamesOf<D, Kind>]: (values: ValuesOf<D[Name], string>) => Result } };

/** The UART, its settings and the key default to those of the build. `onWdp` and `onGdp` get what is untyped. */
export type AppOptions<D extends Definitions> = Partial<LinkOptions> & {
  serial?: EspruinoSerial;
} & Handlers<D, "controls", "control", void> &
  Handlers<D, "commands", "command", CommandResult>;

export interface App<D extends Definitions> {
  /**
   * Each stamps its message with the present time and throws if a value is out of range. False: nothing
   * was taken, as the backlog is full or, for a live value, there is no session.
   */
  send: { [Name in NamesOf<D, "telemetry" | "live">]: (values: ValuesOf<D[Name], string>) => boolean };
  link: BoardLink;
}

type Handler = (values: BoardValues) => unknown;

interface Route {
  decode_(payload: string): BoardValues | undefined;
  handle_: Handler;
}

function fail(text: string): never {
  throw new Error(text);
}

export function startApp<D extends Definitions>(definitions: D, options: NoInfer<AppOptions<D>>): App<D> {
  const chr = String.fromCharCode;
  const text = JSON.stringify(definitions);
  const id = E.toString(new Uint8Array(new Uint32Array([E.CRC32(text)]).buffer));
  const send: Record<string, Handler> = {};
  /** By channel, and by tag. */
  const controls: Route[] = [];
  const commands: Route[] = [];
  let liveChannels = 0;
  let faultMs = -FAULT_SPACING_MS;

  function run(payload: string): string {
    const route = commands[payload.charCodeAt(Size.CommandEnvelope)];
    let code = OutcomeCode.Refused;
    try {
      const values =
        (route && route.decode_(payload.substr(Size.CommandEnvelope))) || fail("unknown command");
      const deadlineMs = new DataView(E.toArrayBuffer(payload)).getInt32(Offset.Deadline, true);
      if (((deadlineMs - link.now()) | 0) <= 0) return chr(OutcomeCode.Expired);
      // A handler that throws may have done part of its work.
      code = OutcomeCode.Unknown;
      const reason = route.handle_(values);
      return typeof reason === "string" ? chr(OutcomeCode.Refused) + reason : chr(OutcomeCode.Done);
    } catch (error) {
      return chr(code) + error;
    }
  }

  function rejectSample(fault: string): never {
    if (link.now() >= faultMs + FAULT_SPACING_MS) {
      faultMs = link.now();
      notices.post_(Notice.FaultKey, chr(Tag.Fault) + fault);
    }
    return fail(fault);
  }

  const link = openLink(
    options.serial || board.serial,
    Object.assign({}, board, options, {
      onWdp(channel: number, payload: string): void {
        const route = controls[channel];
        const values = route && route.decode_(payload);
        if (values) route.handle_(values);
        else if (options.onWdp) options.onWdp(channel, payload);
      },
      onGdp(payload: string): void {
        const tag = payload.charCodeAt(0);
        if (tag === Tag.Command) {
          const slot = payload.charCodeAt(Offset.Slot) % Notice.CommandSlots;
          notices.post_(slot, payload.substr(0, Offset.OutcomeCode) + run(payload));
        } else if (tag === Tag.Request) notices.request_(payload.substr(1));
        else if (options.onGdp) options.onGdp(payload);
      },
      onSession(): void {
        notices.beginSession_();
        if (options.onSession) options.onSession();
      },
    }),
  );
  const notices = createNotices(text, id, (notice) => link.sendWdp(Notice.Channel, notice));

  Object.keys(definitions).forEach((name, index) => {
    const kind = definitions[name].kind;
    const layout = layoutOf(definitions[name]);
    const form = { name_: name, layout_: layout, head_: chr(Tag.FirstMessage + index) + id };
    const route = (handlers: unknown, reject?: typeof fail): Route => ({
      decode_: makeDecoder(form, reject),
      handle_: (handlers as Record<string, Handler>)[name],
    });
    if (layout.spareBytes_ < 0) fail(name + " is too long by " + -layout.spareBytes_ + " bytes");
    if (kind === "command") commands[Tag.FirstMessage + index] = route(options.commands, fail);
    else if (kind === "control") controls.push(route(options.controls));
    else send[name] = makeSender(form, rejectSample, link, kind === "live" ? liveChannels++ : -1);
    if (index >= Limit.Messages || Math.max(liveChannels, controls.length) > Notice.Channel) {
      fail("too many messages at " + name);
    }
  });
  if (text.length > Limit.DefinitionsBytes) fail("definitions over " + Limit.DefinitionsBytes + " bytes");

  // The stream starts with the definitions, so that a spool of it can be read after a reflash.
  for (let index = 0; index * Size.Piece < text.length; index++) link.sendGdp(notices.piece_(index));
  return { send: send as unknown as App<D>["send"], link };
}
