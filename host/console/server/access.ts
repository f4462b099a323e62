import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIPv4, isIPv6 } from "node:net";
import { hostname, networkInterfaces } from "node:os";
import { isLoopback } from "../../transport/dial-in.js";
import { HttpError } from "./http-error.js";

const LOOPBACK_NAMES = ["localhost", "127.0.0.1", "[::1]"];
const TOKEN_FORM = /^[\w.~-]{16,128}$/;

/** Decides who may use the console. Whoever may can command the aircraft. */
export class Access {
  /** Undefined only on loopback, when none was asked for. */
  readonly token: string | undefined;

  constructor(
    private readonly listenHost: string,
    token?: string,
  ) {
    if (token !== undefined && !TOKEN_FORM.test(token)) {
      throw new Error("The console's token must be 16 to 128 letters, digits or any of . _ ~ -");
    }
    this.token = token ?? (isLoopback(listenHost) ? undefined : randomBytes(18).toString("base64url"));
  }

  /** Throws unless the request may proceed. */
  check(headers: IncomingHttpHeaders, url: URL): void {
    const host = (headers.host ?? "").toLowerCase();
    // A foreign name that resolves to this machine is how a web site would get past the Origin check.
    // The port is free, since an SSH tunnel may change it.
    if (!this.ownNames().includes(host.replace(/:\d+$/, ""))) {
      throw new HttpError(403, "The Host is not this console's. Open the address that kiteline printed.");
    }
    const foreignOrigin = headers.origin !== undefined && headers.origin.toLowerCase() !== `http://${host}`;
    // A browser sends no Origin for a script or an image, but does say that another site asked for it.
    const embedded = /^(cross|same)-site$/.test(String(headers["sec-fetch-site"])) && url.pathname !== "/";
    if (foreignOrigin || embedded) {
      throw new HttpError(403, "The Origin is another site's. Only the console's own page may call it.");
    }
    if (this.token === undefined) return;
    const offered = [
      url.searchParams.get("token"),
      /^Bearer (.+)$/i.exec(headers.authorization ?? "")?.[1],
      new RegExp(`(?:^|; )${cookieName(host)}=([^;]+)`).exec(headers.cookie ?? "")?.[1],
    ];
    const expected = digest(this.token);
    if (!offered.some((each) => each && timingSafeEqual(digest(each), expected))) {
      throw new HttpError(
        401,
        "The token is missing or wrong. Open the whole address that kiteline printed.",
      );
    }
  }

  /** The Set-Cookie value with which a browser no longer needs the token in its address bar. */
  cookie(headers: IncomingHttpHeaders): string {
    return `${cookieName(headers.host ?? "")}=${this.token}; HttpOnly; SameSite=Lax; Path=/`;
  }

  /** The addresses to print, this machine's own first. */
  urls(port: number): string[] {
    const everywhere = this.listenHost === "0.0.0.0" || this.listenHost === "::";
    const hosts = everywhere ? ["127.0.0.1", ...interfaceAddresses().filter(isIPv4)] : [this.listenHost];
    const query = this.token === undefined ? "" : `?token=${this.token}`;
    return [...new Set(hosts)].map((host) => `http://${bracketed(host)}:${port}/${query}`);
  }

  /** Asked afresh each time, because a laptop in a field may join a network after it started. */
  private ownNames(): string[] {
    const names = [...LOOPBACK_NAMES, bracketed(this.listenHost)];
    if (!isLoopback(this.listenHost)) {
      names.push(hostname(), `${hostname()}.local`, ...interfaceAddresses().map(bracketed));
    }
    return names.map((name) => name.toLowerCase());
  }
}

function bracketed(host: string): string {
  return isIPv6(host) ? `[${host}]` : host;
}

function interfaceAddresses(): string[] {
  return Object.values(networkInterfaces()).flatMap((list) => list?.map((each) => each.address) ?? []);
}

/** Cookies ignore ports, so two consoles on one machine need different names. */
function cookieName(host: string): string {
  return `kiteline-${/:(\d+)$/.exec(host)?.[1] ?? 80}`;
}

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}
