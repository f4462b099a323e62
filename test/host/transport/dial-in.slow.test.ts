import { once } from "node:events";
import { connect, createServer } from "node:net";
import { describe, expect, it, onTestFinished } from "vitest";
import { Station } from "../../../host/station/station.js";
import { listenAddressOf } from "../../../host/transport/dial-in.js";
import { tempDir, until } from "../../support/cli.js";
import { bareAircraft, every, rawPayloads } from "../../support/far-end.js";

const KEY = new Uint8Array(32).fill(7);

async function listeningStation(options = {}) {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const station = await Station.open({
    port: `listen:127.0.0.1:${port}`,
    key: KEY,
    recordFolder: tempDir(),
    ...options,
  });
  const entries = [];
  station.on("entry", (entry) => entries.push(entry)).start();
  onTestFinished(() => station.close());
  const dial = () => {
    const socket = connect({ port, host: "127.0.0.1", noDelay: true }).on("error", () => {});
    onTestFinished(() => void socket.destroy());
    return socket.resume();
  };
  const notes = () => entries.filter(({ code }) => code === "dial-in").map(({ text }) => text);
  return { station, entries, dial, notes };
}

/** An aircraft behind a modem, which redials without closing its old connection. */
function modem(dial, options) {
  let socket = null;
  const sent = [];
  const radio = { fromAircraft: (bytes) => sent.push(bytes) && socket?.write(bytes) };
  const redial = () => {
    socket?.removeAllListeners("data");
    socket = dial().on("data", (bytes) => radio.toAircraft(bytes));
    return socket;
  };
  return { ...bareAircraft(radio, { key: KEY, name: "glider", ...options }), redial, sent };
}

describe("listen:PORT", () => {
  it.each([
    ["listen:5760", true, "0.0.0.0"],
    ["listen:5760", false, "127.0.0.1"],
    ["listen:[::1]:5760", false, "::1"],
    ["listen:10.8.0.1:5760", true, "10.8.0.1"],
  ])("takes %s, with a key: %s, for %s", (address, hasKey, host) => {
    expect(listenAddressOf(address, hasKey)).toEqual({ host, port: 5760 });
  });

  it("refuses other addresses without a key, and those without a port", () => {
    for (const host of ["0.0.0.0", "[::]", "10.8.0.1", "127.example"])
      expect(() => listenAddressOf(`listen:${host}:5760`, false)).toThrow(/give a key/);
    for (const rest of ["", "0", "65536", "//:5760", ":5760"])
      expect(() => listenAddressOf(`listen:${rest}`, true)).toThrow(/needs a port/);
  });

  it("takes the aircraft behind a crowd, keeps it against all callers, and takes it again when it redials", async () => {
    const { station, entries, dial, notes } = await listeningStation();
    const crowd = Array.from({ length: 300 }, dial);
    await until(() => crowd.filter(({ destroyed }) => destroyed).length === 300 - 256);
    const aircraft = modem(dial);
    const first = aircraft.redial();
    const stopOffering = every(10, () => aircraft.offer(1));
    await until(() => rawPayloads(entries).length > 10);

    const replayer = dial();
    replayer.write(Buffer.concat(aircraft.sent));
    const echo = dial();
    echo.pipe(echo);
    const noisy = dial();
    noisy.write(Buffer.alloc(70_000, "\xc1\xd9nnoise", "latin1"));
    modem(dial, { key: new Uint8Array(32) }).redial();
    modem(dial, { name: "kite" }).redial();
    station.sendGdp(Buffer.alloc(500, 1));
    await until(() => noisy.destroyed && aircraft.received.length > 0 && notes().length > 2);
    expect([first.destroyed, replayer.bytesRead < 200]).toEqual([false, true]);

    aircraft.redial();
    await until(() => first.destroyed);
    stopOffering();
    await until(() => aircraft.backlogBytes() === 0);
    expect(rawPayloads(entries)).toEqual(aircraft.accepted);
    expect(notes().join("\n")).toMatch(
      /^Waiting .*\n.* dialled in .*\n.* kept out: the keys differ.*\n.* dialled in .*$/,
    );
    const { warnings, link } = station.status();
    expect([warnings, link.counters.sessions]).toEqual([undefined, 1]);
  });

  it("takes an aircraft that encrypts", async () => {
    const { station, dial } = await listeningStation({ encrypt: true });
    modem(dial, { encrypt: true }).redial();
    await until(() => station.status().state === "up");
  });

  it("is not for a station that only listens", async () => {
    await expect(listeningStation({ listen: true })).rejects.toThrow(/only a station that sends/);
  });
});
