import { describe, expect, it } from "vitest";
import { DEAF_PROFILES } from "../../../hil/ether/index.js";
import { Field } from "../../support/field.js";
import { readEntries } from "../../support/recording.js";
import { withoutSyncs } from "../record/fixtures.js";

withoutSyncs();

const sharedFrequency = () => new Field(DEAF_PROFILES["hc12-57600"]);
const heard = (entries) =>
  entries.filter(({ kind, id }) => kind === "raw" && id).map(({ base64 }) => atob(base64));
const losses = (entries) => entries.filter(({ kind }) => kind === "loss").map(({ report }) => report);
const names = (entries) =>
  entries.filter(({ kind }) => kind === "aircraft").map(({ aircraft }) => aircraft.name);
const flyingWith = (ground, name) => () => heard(ground.entries).at(-1)?.startsWith(name);

describe("a station on a shared field", () => {
  it("waits for the aircraft that it was told, names it, and warns of the other", async () => {
    const field = sharedFrequency();
    field.aircraft({ name: "kite" });
    const ground = await field.station({ aircraft: "glider" });
    await field.until(() => ground.events("link-other-aircraft").length > 0);
    expect(ground.events("other-aircraft")).toMatchObject([
      { level: "warning", text: expect.stringContaining('"kite"') },
    ]);
    field.aircraft({ name: "glider" });
    await field.until(flyingWith(ground, "glider"));
    expect(ground.station.status()).toMatchObject({
      aircraft: { name: "glider" },
      warnings: [{ code: "other-aircraft" }],
    });
    await ground.close();
    const entries = await readEntries(ground.station.recordingPath);
    expect([names(entries), heard(entries).filter((text) => text.startsWith("kite"))]).toEqual([
      ["glider"],
      [],
    ]);
  });

  it("switches aircraft and back, with no command astray and no false loss or reboot", async () => {
    const field = sharedFrequency();
    const glider = field.aircraft({ name: "glider" });
    const ground = await field.station();
    await field.until(flyingWith(ground, "glider"));
    const kite = field.aircraft({ name: "kite" });
    await field.run(2000);
    ground.station.sendGdp(Buffer.from("land"));
    ground.station.switchAircraft("kite");
    expect(() => ground.station.sendGdp(Buffer.from("land"))).toThrow(/waits for another/);
    await field.until(flyingWith(ground, "kite"));
    ground.station.switchAircraft();
    await field.until(flyingWith(ground, "glider"));
    await field.run(2000);

    expect([names(ground.entries), kite.commands]).toEqual([["glider", "kite", "glider"], []]);
    const fromGlider = heard(ground.entries).filter((text) => text.startsWith("glider"));
    expect(fromGlider).toEqual(glider.sent.slice(0, fromGlider.length));
    expect(losses(ground.entries).map(({ kind }) => kind)).toEqual(["possibly-lost"]);
    expect(ground.events("aircraft-restarted")).toEqual([]);
  });

  it("reports the end of a boot that it missed while it was with another aircraft", async () => {
    const field = sharedFrequency();
    const glider = field.aircraft({ name: "glider" });
    const ground = await field.station();
    await field.until(flyingWith(ground, "glider"));
    const { stream } = ground.entries.findLast(({ id }) => id).id;
    field.aircraft({ name: "kite" });
    ground.station.switchAircraft("kite");
    await field.until(flyingWith(ground, "kite"));
    glider.powerOff();
    field.aircraft({ name: "glider" });
    ground.station.switchAircraft("glider");
    await field.until(flyingWith(ground, "glider"));
    expect(losses(ground.entries)).toMatchObject([{ kind: "stream-ended", stream }]);
  });

  it("and a second station each tell of the other", async () => {
    const field = sharedFrequency();
    field.aircraft({ name: "glider" });
    const first = await field.station();
    await field.until(flyingWith(first, "glider"));
    const second = await field.station({ name: "/dev/ttyUSB1" });
    await field.until(() => [first, second].every((ground) => ground.events("other-station").length > 0));
    await field.until(() => second.events("link-taken").length > 0);
    expect([first.events("session").length, second.events("session").length]).toEqual([1, 0]);
  });

  it.each([
    ["hc12-9600", false],
    ["e32-2.4k", true],
  ])("says what it found of an %s, and whether that is too slow for sticks", async (name, isTooSlow) => {
    const field = new Field(DEAF_PROFILES[name]);
    field.aircraft({ name: "glider" });
    const ground = await field.station();
    await field.until(() => ground.events("radio").length > 0, 90_000);
    await field.run(5000);
    expect(ground.events("radio")).toMatchObject([
      { text: expect.stringMatching(/^This radio is half duplex; about \d+ B\/s/) },
    ]);
    expect(ground.station.status().radio).toMatch(/commands take up to/);
    expect(ground.events("slow-for-sticks")).toHaveLength(isTooSlow ? 1 : 0);
  });
});

describe("a listening station", () => {
  it.each([false, true])(
    "joins in flight, writes nothing, and records what it hears and misses (broadcast: %s)",
    async (broadcast) => {
      const field = new Field();
      const glider = field.aircraft({ name: "glider", broadcast });
      if (!broadcast) await field.station();
      await field.run(5000);
      const listener = await field.station({ listen: true });
      await field.until(flyingWith(listener, "glider"));
      listener.deaf = true;
      await field.run(3000);
      listener.deaf = false;
      await field.run(8000);
      expect(listener.station.sendGdp(Uint8Array.of(1))).toBe(false);
      expect(() => listener.station.sendCommand("land")).toThrow(/only listens/);
      expect(listener.station.status()).toMatchObject({
        listening: true,
        state: "up",
        aircraft: { name: "glider" },
      });
      await listener.close();

      expect(listener.writtenBytes).toBe(0);
      const entries = await readEntries(listener.station.recordingPath);
      const indexes = entries.filter(({ id }) => id).map(({ id }) => id.index);
      expect(heard(entries)).toEqual(indexes.map((index) => glider.sent[index]));
      const gaps = losses(entries);
      expect(gaps.length).toBeGreaterThan(0);
      const missed = gaps.flatMap(({ fromIndex, toIndex }) =>
        Array.from({ length: toIndex - fromIndex }, (_, at) => fromIndex + at),
      );
      const all = [...indexes, ...missed].sort((a, b) => a - b);
      expect(all).toEqual(all.map((_, at) => all[0] + at));
      expect(indexes.at(-1)).toBeGreaterThan(glider.sent.length - 15);
    },
  );
});
