/**
 * An app's definitions, made ready for the board. The build replaces this file by its result, so what is here runs
 * only for definitions that are made at run time. Those are not packed.
 */

import type { Definitions } from "../../shared/messages/definitions.js";
import { formsOf, generate } from "../../shared/messages/generate.js";
import { Bulletin, Limit } from "../../shared/messages/wire.js";
import type { EspruinoUtilities } from "../espruino.js";
import type { BoardLink, ControlHandler, OnSteering } from "../link.js";
import { openParameters, type ParameterOptions, type Parameters } from "./parameters.js";
import type { Stream } from "./stream.js";
import type { Route } from "./types.js";

declare const E: EspruinoUtilities;
declare const KITELINE_PRESENT: boolean;

/** Told what is out of range. It throws. */
export type Reject = (text: string, value: unknown) => never;

export interface Messages {
  /** The CRC-32 of the definitions' JSON, in four bytes, and that JSON as the ground gets it. */
  id_: string;
  text_: string;
  senders_(link: BoardLink, stream: Stream, reject: Reject): unknown;
  /** Returns nothing if the app's own `onWdp` is to get every message. */
  controls_(options: unknown, onSteering: OnSteering): ControlHandler | undefined;
  /** Returns nothing for a message that is no command of these definitions. */
  commands_(options: unknown, message: string, reject: Reject): Route | undefined;
  parameters_?: Parameters;
}

export function loadMessages(definitions: Definitions, options: ParameterOptions): Messages {
  const text = JSON.stringify(definitions);
  const id = E.toString(new Uint8Array(new Uint32Array([E.CRC32(text)]).buffer));
  const forms = formsOf(definitions, id);
  const counts: Record<string, number> = {};
  if (text.length > Limit.DefinitionsBytes)
    throw new Error("definitions over " + Limit.DefinitionsBytes + " bytes");
  forms.forEach((form) => {
    const kind = form.message_.kind;
    const spareBytes = kind === "parameters" ? 0 : form.layout_.spareBytes_;
    counts[kind] = (counts[kind] || 0) + 1;
    if (spareBytes < 0) throw new Error(form.name_ + " is too long by " + -spareBytes + " bytes");
    if (
      form.index_ >= Limit.Messages ||
      counts.live > Bulletin.Channel ||
      counts.control > Bulletin.Channel
    ) {
      throw new Error("too many messages at " + form.name_);
    }
  });
  const sources = generate(forms, undefined, KITELINE_PRESENT);
  const compile = (source: string): never => new Function("return " + source)() as never;
  return {
    id_: id,
    text_: text,
    senders_: compile(sources.senders_),
    controls_: compile(sources.controls_),
    commands_: compile(sources.commands_),
    parameters_: sources.parameters_ ? openParameters(compile(sources.parameters_), options) : undefined,
  };
}
