/** The shipped bundle on the real interpreter: pseudo-terminals, the lossy ether, and the real serial transport. */

import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { SPOOL_PENDING_EXPRESSION } from "../../firmware/spool/format.js";
import { fromBinary, toBinary } from "../../hil/board/board.js";
import { startInterpreter } from "../../hil/board/interpreter.js";
import { hasSocat, openPtyPair } from "../../hil/board/pty.js";
import { PROFILES } from "../../hil/ether/index.js";
import { EtherProxy } from "../../hil/proxy/proxy.js";
import { bundleFirmware } from "../../host/build/bundle.js";
import { packageRoot } from "../../host/package-root.js";
import { openLink } from "../../host/transport/link.js";
import { openPort } from "../../host/transport/port.js";
import { describeOnEspruino } from "../support/interpreters.js";
import { KEY } from "../support/link.js";

const BAUD = 57_600;
const RADIO = { ...PROFILES["erase-5"], bitErrorRate: 1e-4 };
const WAIT = { timeout: 60_000, interval: 50 };
const ALL_BYTES = toBinary(Uint8Array.from({ length: 256 }, (_, value) => value));
const HALVES = [ALL_BYTES.slice(0, 128), ALL_BYTES.slice(128)];

/** Prints what it receives; the test sends through its console. */
function app(spool) {
  return `import { board, flashSpool, openLink } from "kiteline/firmware";
    (globalThis as any).link = openLink(board.serial, {
      baud: board.baud,
      auth: board.auth,
      spool: ${spool ? "flashSpool({ sizeBytes: 32768, spillAfterMs: 400 })" : "undefined"},
      onGdp: (payload) => console.log("gdp " + btoa(payload)),
      onWdp: (channel, payload) => console.log("wdp " + btoa(payload)),
    });`;
}

async function openRig({ key, spool }) {
  const entry = join(packageRoot(), "test/firmware/app.ts");
  const { image } = await bundleFirmware({ entry, source: app(spool), settings: { key } });
  const cables = { board: await openPtyPair(), ground: await openPtyPair() };
  const radios = { up: await openPort(cables.board.b, BAUD), down: await openPort(cables.ground.b, BAUD) };
  const ether = new EtherProxy({ radio: RADIO, seed: 1 });
  ether.attach("down", radios.up);
  ether.attach("up", radios.down);

  const atBoard = { gdp: [], wdp: [], other: [] };
  const atGround = { gdp: [], ids: [], wdp: [], losses: [], sessions: 0 };
  const board = await startInterpreter({
    code: image,
    ttyPath: cables.board.a,
    onExit: (reason) => atBoard.other.push(reason),
    onConsole(line) {
      const [kind, data] = line.split(" ");
      if (kind === "gdp" || kind === "wdp") atBoard[kind].push(atob(data));
      else atBoard.other.push(line);
    },
  });
  const openGround = () =>
    openLink({
      port: cables.ground.a,
      baud: BAUD,
      key,
      resume: atGround.ids.slice(-1),
      onGdp(payload, id) {
        atGround.gdp.push(toBinary(payload));
        atGround.ids.push(id);
      },
      onWdp: (_channel, payload) => atGround.wdp.push(toBinary(payload)),
      onLoss: (report) => atGround.losses.push(report),
      onSession: () => atGround.sessions++,
    });
  const rig = {
    board,
    ether,
    atBoard,
    atGround,
    ground: await openGround(),
    sendDown: (payload) => board.evaluate(`if (!link.sendGdp(atob("${btoa(payload)}"))) print("refused")`),
    async restartGround() {
      await rig.ground.close();
      rig.ground = await openGround();
    },
  };
  onTestFinished(async () => {
    await ether.close();
    await Promise.all([rig.ground.close(), board.stop()]);
    for (const radio of Object.values(radios)) radio.destroy();
    await Promise.all(Object.values(cables).map((cable) => cable.close()));
  });
  return rig;
}

function messagesOf(leg) {
  return [leg, leg + ALL_BYTES, ALL_BYTES.repeat(4), "\x03".repeat(40)];
}

/** GDP must arrive exactly; WDP is sent again and again until every byte value has come through. */
async function expectBothWays(rig, leg, sentDown = []) {
  const { atBoard, atGround, board } = rig;
  const messages = messagesOf(leg);
  for (const message of messages) {
    rig.sendDown(message);
    expect(rig.ground.sendGdp(fromBinary(message))).toBe(true);
  }
  await vi.waitFor(() => expect(atGround.gdp).toEqual([...sentDown, ...messages]), WAIT);
  await vi.waitFor(() => expect(atBoard.gdp).toEqual(messages), WAIT);
  await vi.waitFor(
    () => {
      HALVES.forEach((half, channel) => {
        rig.ground.sendWdp(channel, fromBinary(half));
        board.evaluate(`link.sendWdp(${channel}, atob("${btoa(half)}"))`);
      });
      for (const heard of [atBoard.wdp, atGround.wdp]) expect(new Set(heard)).toEqual(new Set(HALVES));
    },
    { ...WAIT, interval: 200 },
  );
  await vi.waitFor(() => expect(rig.ground.status().link.backlogBytes).toBe(0), WAIT);
  expect(atBoard.other).toEqual([]);
  for (const list of [atBoard.gdp, atBoard.wdp, atGround.gdp, atGround.wdp]) list.length = 0;
}

describeOnEspruino(
  "real Espruino",
  () => {
    it.for([
      ["without a key", undefined],
      ["with a key", KEY],
    ])(
      "carries both protocols both ways, and each end restarts, %s",
      { timeout: 240_000 },
      async ([, key]) => {
        const rig = await openRig({ key });
        await expectBothWays(rig, "first");

        await rig.ground.close();
        rig.sendDown("while the ground was away");
        await rig.restartGround();
        await expectBothWays(rig, "after the ground's restart", ["while the ground was away"]);

        const { sessions, ids, losses } = rig.atGround;
        const { stream, index } = ids.at(-1);
        await rig.board.restart();
        await vi.waitFor(() => expect(rig.atGround.sessions).toBeGreaterThan(sessions), WAIT);
        await expectBothWays(rig, "after the board's restart");
        expect(losses).toEqual([{ kind: "stream-ended", stream, nextIndex: index + 1 }]);
        expect(rig.ether.counters().down.packets.dropped).toBeGreaterThan(0);
      },
    );

    it("drains a spool that has outlived the interpreter", { timeout: 240_000 }, async () => {
      const rig = await openRig({ spool: true });
      await expectBothWays(rig, "first");
      // On a slow machine the first leg spills too, and its pages stay pending for a while after they are acknowledged.
      // Counted below, they would pass for the last messages, and the power would be cut with those still in RAM.
      await vi.waitFor(() => {
        rig.board.evaluate(`print("held", link.status().backlogBytes, ${SPOOL_PENDING_EXPRESSION})`);
        expect(rig.atBoard.other).toContain("held 0 0");
      }, WAIT);
      rig.ether.configure("both", { outage: true });
      const spooled = Array.from({ length: 40 }, (_, count) => `${count} `.padStart(3) + ALL_BYTES);
      for (const message of spooled) rig.sendDown(message);
      // Each record of this size has two bytes of header.
      const spooledBytes = spooled.length * (spooled[0].length + 2);
      await vi.waitFor(() => {
        rig.board.evaluate(`print(${SPOOL_PENDING_EXPRESSION})`);
        expect(Number(rig.atBoard.other.at(-1))).toBe(spooledBytes);
      }, WAIT);

      await rig.board.restart();
      expect(rig.atGround.gdp).toEqual([]);
      rig.sendDown("from the next boot");
      rig.ether.configure("both", { outage: false });
      await vi.waitFor(() => expect(rig.atGround.gdp).toEqual([...spooled, "from the next boot"]), WAIT);
      await vi.waitFor(() => {
        rig.board.evaluate(`print(${SPOOL_PENDING_EXPRESSION})`);
        expect(rig.atBoard.other.at(-1)).toBe("0");
      }, WAIT);
    });

    it("can tell where a UART's piled-up bytes were lost", async () => {
      const { image } = await bundleFirmware({
        entry: join(packageRoot(), "test/firmware/app.ts"),
        source: `import { isCutShort, riskyEventBytes } from "../../firmware/uart-loss.js";
          const serial = (globalThis as any).Serial2;
          serial.on("data", (bytes) => console.log(bytes.length, bytes.length >= riskyEventBytes() && isCutShort(bytes)));`,
      });
      const events = [];
      const board = await startInterpreter({
        code: image,
        onConsole: (line) => events.push(line.split(" ")),
      });
      onTestFinished(() => board.stop());
      // Behind a short event nothing is lost. On a development build nothing ever is.
      for (const first of ["a", ""]) {
        board.evaluate(
          `Serial2.inject("${first}"); Serial2.inject("x".repeat(300)); setTimeout(print, 50, 0, "end")`,
        );
        await vi.waitFor(() => expect(events.at(-1)).toEqual(["0", "end"]), WAIT);
        const arrived = events.reduce((sum, [length]) => sum + Number(length), 0);
        const isTold = events.splice(0).some(([, isCut]) => isCut === "true");
        expect(isTold, `${arrived} bytes arrived`).toBe(arrived < first.length + 300);
      }
    });
  },
  { skip: !hasSocat() },
);
