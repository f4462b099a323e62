/** Shows the checker every nonce that an endpoint encrypts with, whether or not its frame is sent. */

import type { Endpoint } from "../../shared/endpoint.js";
import { Size } from "../../shared/kernels/ascon.js";
import type { Link } from "../../shared/session/link.js";

/** A nonce's front is never sent, so this must reach into the core. */
export function watchNonces(endpoint: Endpoint, onNonce: (nonce: string) => void): Endpoint {
  const ports: { link: Link }[] = Reflect.get(endpoint, "ports");
  for (const cipher of new Set(ports.map(({ link }) => link.session_.check_))) {
    const encrypt = cipher.encrypt_;
    if (!encrypt) continue;
    cipher.encrypt_ = (bytes, epoch) => {
      const frame = encrypt(bytes, epoch);
      onNonce(bytes.slice(0, Size.FrontBytes) + frame.slice(-cipher.size_, -Size.TagBytes));
      return frame;
    };
  }
  return endpoint;
}
