/** Runs just ahead of the app. After too many failed starts it opens the link with no messages, and ends the boot. */

import { SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { Tag } from "../../shared/messages/wire.js";
import { Text } from "../../shared/updates/wire.js";
import { runApp } from "../app/app.js";
import { safeModeReason } from "./start-guard.js";

const enum Flow {
  On = 0x11,
  Off = 0x13,
}

/** The CRC-32 of "{}". */
const NO_MESSAGES_ID = "\x43\xbf\xa6\xa3";

if (safeModeReason) {
  const none = (): undefined => undefined;
  const app = runApp<Record<never, never>>(
    { id_: NO_MESSAGES_ID, text_: "{}", senders_: none, controls_: none, commands_: none },
    {
      // The app's own options are not known here, and avoiding these bytes harms no radio.
      avoidBytes: SIK_AVOID_BYTES.concat(Flow.On, Flow.Off),
      onSession(): void {
        // With the definitions just ahead of it, a new station can read the line at once, however slow the radio.
        app.link.sendGdp(String.fromCharCode(Tag.Piece) + NO_MESSAGES_ID + "\x02\0\0{}");
        app.log("error", Text.SafeMode + safeModeReason);
      },
    },
  );
  throw "the app is not started until the next power-on or update";
}
