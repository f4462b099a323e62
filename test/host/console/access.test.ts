import { hostname } from "node:os";
import { describe, expect, it } from "vitest";
import { Access } from "../../../host/console/server/access.js";
import { RateLimit } from "../../../host/console/server/rate-limit.js";

const checking = (access: Access, headers: object, path = "/api/state") => {
  return () => access.check(headers, new URL(path, "http://console"));
};

describe("access to the console", () => {
  it.each(["127.0.0.1:8420", "localhost:9000", "[::1]:8420", "LOCALHOST"])(
    "is open on loopback to %s",
    (host) => {
      expect(checking(new Access("127.0.0.1"), { host, origin: `http://${host}` })).not.toThrow();
    },
  );

  it.each(["example.test:8420", "localhost.example.test", "192.0.2.1:8420", "", undefined])(
    "refuses the Host %s",
    (host) => {
      expect(checking(new Access("127.0.0.1"), { host })).toThrow(/Host/);
    },
  );

  it.each(["http://example.test", "http://localhost:3000", "null"])("refuses the Origin %s", (origin) => {
    expect(checking(new Access("127.0.0.1"), { host: "localhost:8420", origin })).toThrow(/Origin/);
  });

  it("lets another site link to the page, but not embed its data", () => {
    const headers = { host: "localhost:8420", "sec-fetch-site": "cross-site" };
    expect(checking(new Access("127.0.0.1"), headers, "/")).not.toThrow();
    expect(checking(new Access("127.0.0.1"), headers)).toThrow(/Origin/);
  });

  it.each(["0.0.0.0", "::", "192.0.2.1", "127.example.test"])(
    "makes up a token to listen on %s",
    (address) => {
      const access = new Access(address);
      const host = `${hostname()}:8420`;
      expect(access.token).not.toBe(new Access(address).token);
      const endings = access.urls(8420).map((url) => url.slice(url.lastIndexOf(":")));
      expect(new Set(endings)).toEqual(new Set([`:8420/?token=${access.token}`]));
      expect(checking(access, { host })).toThrow(/token/);
      expect(checking(access, { host, authorization: "Bearer guessed" })).toThrow(/token/);
      expect(checking(access, { host, authorization: `Bearer ${access.token}` })).not.toThrow();
      expect(checking(access, { host: "example.test", authorization: `Bearer ${access.token}` })).toThrow(
        /Host/,
      );
    },
  );

  it("refuses a token that is easy to guess", () => {
    expect(() => new Access("0.0.0.0", "secret")).toThrow(/16 to 128/);
    expect(() => new Access("0.0.0.0", "")).toThrow(/16 to 128/);
  });
});

describe("a rate limit", () => {
  it("allows two seconds' worth at once, then the rate, to each client apart", () => {
    const limit = new RateLimit(10);
    const allowed = (client: string, atMs: number) =>
      Array.from({ length: 50 }, () => limit.allows(client, atMs)).filter(Boolean).length;
    expect([allowed("a", 0), allowed("a", 500), allowed("b", 500), allowed("a", 60_000)]).toEqual([
      20, 5, 20, 20,
    ]);
  });
});
