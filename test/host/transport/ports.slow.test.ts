import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { Station } from "../../../host/station/station.js";
import { openLink } from "../../../host/transport/link.js";
import { tempDir, until } from "../../support/cli.js";
import { bareAircraft, serveRadio } from "../../support/far-end.js";

describe("a link with two ports", () => {
  it.each([0, 1])("flies while port %i is missing", async (missing) => {
    const radio = await serveRadio();
    const [port, secondPort] = [radio.port].toSpliced(missing, 0, join(tempDir(), "ttyUSB9"));
    const received = [];
    const link = await openLink({ port, secondPort, baud: 57_600, onGdp: (bytes) => received.push(bytes) });
    onTestFinished(() => link.close());
    bareAircraft(radio).offer(3);
    await until(() => received.length === 3);
    const { state, why, paths } = link.status();
    expect([state, why, paths[1 - missing].inUse]).toEqual(["up", undefined, true]);
    expect(paths[missing]).toMatchObject({
      state: "no-port",
      why: expect.stringMatching(/ttyUSB9 does not exist/),
    });
  });

  it.each([
    [{ secondPort: "missing-too" }, /missing does not exist.*missing-too does not exist/],
    [{ secondPort: "missing" }, /one port/],
    [{ secondPort: "udp://localhost:1", wait: true }, /is not a port/],
    [{ secondBaud: 9600 }, /no second port/],
    [{ secondPort: "other", paid: true }, /"first" or "second"/],
    [{ secondPort: "other", listen: true, wait: true }, /a listener takes one path/],
  ])("refuses %o", async (options, message) => {
    await expect(Station.open({ port: "missing", recordFolder: tempDir(), ...options })).rejects.toThrow(
      message,
    );
  });
});
