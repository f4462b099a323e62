/**
 * Takes the place of firmware/link.ts in the demo's bundle. The app is unchanged, and each message that it sends or
 * gets is also printed on the console, where the guarantees are judged.
 */

import type { EspruinoSerial } from "../../../firmware/espruino.js";
import { type BoardLink, type LinkOptions, openLink as openPlainLink } from "../../../firmware/link.js";

declare const KITELINE_BROADCAST: boolean;
declare function print(text: string): void;
declare function btoa(bytes: string): string;

export function openLink(serial: EspruinoSerial, options: LinkOptions): BoardLink {
  let finished = false;
  let refuses = false;
  const onWdp = options.onWdp;
  const openControls = options.openControls_;
  const onGdp = options.onGdp;
  const onLoss = options.onLoss;

  function trace(what: string, channel: number, payload: string): void {
    print("trace " + what + " " + Math.round(link.now()) + " " + channel + " " + btoa(payload));
  }

  options.onWdp = (channel, payload) => {
    trace("wdp-delivered", channel, payload);
    if (onWdp) onWdp(channel, payload);
  };
  options.openControls_ = (onSteering) => {
    const controls = openControls && openControls(onSteering);
    return (
      controls &&
      ((channel, payload, release) => {
        trace("wdp-delivered", channel, payload);
        controls(channel, payload, release);
      })
    );
  };
  options.onGdp = (payload) => {
    trace("gdp-delivered", 0, payload);
    if (onGdp) onGdp(payload);
  };
  options.onLoss = (report) => {
    trace("loss", 0, JSON.stringify(report));
    if (onLoss) onLoss(report);
  };
  const link = openPlainLink(serial, options);
  trace("boot", 0, "");

  // A run can be judged whole only if the app stops adding to what must arrive.
  (globalThis as Record<string, unknown>).finishTrace = (): void => {
    finished = true;
    trace("finished", 0, "");
  };

  const traced: Pick<BoardLink, "sendWdp" | "sendGdp"> = {
    sendWdp(channel, payload) {
      const sent = link.sendWdp(channel, payload);
      if (sent) trace("wdp-sent", channel, payload);
      return sent;
    },
    sendGdp(payload: string, more?: unknown) {
      const accepted =
        !finished && (link.sendGdp as (payload: string, more: unknown) => boolean)(payload, more);
      if (accepted) trace("gdp-accepted", 0, payload);
      else if (!refuses && !finished) trace("gdp-refused", 0, "");
      refuses = !accepted;
      return accepted;
    },
  };
  // A broadcast's urgent messages are ordinary ones.
  return Object.assign({}, link, traced, KITELINE_BROADCAST ? { sendUrgent: traced.sendGdp } : {});
}
