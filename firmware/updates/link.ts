/** Takes the place of firmware/link.ts in a build with updates, and hands their requests to the loader. */

import { Text } from "../../shared/updates/wire.js";
import type { EspruinoSerial } from "../espruino.js";
import {
  type BoardLink,
  type ControlHandler,
  type LinkOptions,
  type OnSteering,
  openLink as openPlainLink,
} from "../link.js";
import type { AppSide, LoaderSide } from "./hook.js";
import { noteLink } from "./start-guard.js";

declare const global: { KITELINE_UPDATES?: LoaderSide };

const enum Sticks {
  /** They count as flowing for this long after the last. */
  QuietMs = 3000,
}

export function openLink(serial: EspruinoSerial, options: LinkOptions): BoardLink {
  const loader = global.KITELINE_UPDATES;
  // Without a key, anyone could replace the program.
  if (!loader || !options.auth) return openPlainLink(serial, options);
  const openControls = options.openControls_;
  const onGdp = options.onGdp;
  let stickMs = -Sticks.QuietMs;
  const noting =
    (handler?: ControlHandler): ControlHandler =>
    (channel, payload, release) => {
      stickMs = link.now();
      if (handler) handler(channel, payload, release);
    };
  const link = openPlainLink(
    serial,
    Object.assign({}, options, {
      onWdp: noting(options.onWdp),
      openControls_(onSteering: OnSteering): ControlHandler | undefined {
        const controls = openControls && openControls(onSteering);
        return controls && noting(controls);
      },
      onGdp(payload: string): void {
        if (payload.startsWith(Text.Prefix)) handle(payload.substr(Text.Prefix.length));
        else if (onGdp) onGdp(payload);
      },
    }),
  );
  const send = link.sendGdp as (payload: string, more?: unknown) => boolean;
  const app: AppSide = {
    link,
    sha256: options.auth.sha256_,
    hasSticks: () => link.now() < stickMs + Sticks.QuietMs,
    onUpdate: options.onUpdate,
  };
  const handle = loader.attach(app);
  link.sendGdp = (payload: string, more?: unknown): boolean => !app.isClosing && send(payload, more);
  noteLink();
  return link;
}
