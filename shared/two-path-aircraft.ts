/**
 * An aircraft with two radios. Each path is a whole link with its own handshake, and the two share one session: its
 * GDP streams, and the order of its WDP messages.
 *
 * - A path's open begins a session, which ends the other path's link; or it joins the session that it names.
 * - One path holds the load: the outbox, its sender, and urgent messages. The other holds an empty one.
 * - The load goes where the ground's newest term says. A report of an older term is dropped, since its offsets have
 *   only 16 bits and may be any distance behind.
 */

import { createAircraft } from "./aircraft.js";
import type { GdpReceiver } from "./gdp/gdp-receiver.js";
import type { Outbox } from "./gdp/outbox.js";
import { Role, Word } from "./link/control.js";
import { createSession, downMsOf, type Session } from "./link/session.js";
import { Feature, FrameType, Greeting, Layout, Wire } from "./link/wire.js";
import type { Driver, Platform } from "./platform.js";
import {
  type AircraftCore,
  type AircraftOptions,
  type AircraftPath,
  createAircraftCore,
} from "./session/aircraft-core.js";
import { type AircraftSession, createAircraftSession, type Hold } from "./session/aircraft-session.js";
import type { Link } from "./session/link.js";
import type { LinkProblem } from "./types.js";

const enum Quiet {
  /** A quiet spare speaks only for this long after a report, and a turn. */
  ReplyMs = 400,
  /** A path with nothing to say waits this long, unless woken. A board's timer cannot wait for ever. */
  SleepMs = 60000,
}

export interface PathSetup {
  platform_: Platform;
  driver_: Driver;
  /** The first path's also give all that is not a radio's. */
  options_: AircraftOptions;
}

export interface TwoPathCore extends AircraftCore {
  links_: Link[];
  /** The link of the path in use. `link_` stands for both. */
  used_: Link;
}

interface Path extends AircraftPath {
  core_: AircraftCore;
  running_?: AircraftSession;
  isQuiet_?: number;
}

function ignore(): number {
  return 0;
}

export function createTwoPathAircraft(setups: PathSetup[]): TwoPathCore {
  const platform = setups[0].platform_;
  const options = setups[0].options_;
  const now = setups[0].driver_.now_;
  /** What the owner sees: the newest of both paths' times, and the turn of the one in use. */
  const both = createSession(options.check_, options.onWdp_);
  /** In a session of two paths, the last message of each channel, with its number in front. */
  let newest: string[] | undefined;
  let used: Path;
  let term = 0;
  let inbox: GdpReceiver;
  let nextIndex = 0;

  const other = (path: Path): Path => paths[path === paths[0] ? 1 : 0];
  const lastMs = (session: Session): number => Math.max(session.controlMs_, session.wdpMs_);

  function sendWdp(channel: number, payload: string): boolean {
    const link = core.used_;
    let taken = link.sendWdp_(channel, payload);
    if (newest && now() > link.session_.controlMs_ + downMsOf(link.session_) && !other(used).isQuiet_) {
      // No ground says which path works. By one stamp on both, it knows the second for a copy.
      const nowMs = now();
      core.links_.forEach((each) => {
        if ((each.session_ as Required<Session>).queueWdp_(channel, payload, nowMs)) taken = true;
        each.line_.wake_();
      });
    }
    return taken;
  }

  function use(path: Path): void {
    core.used_ = (used = path).core_.link_;
    core.link_.wdpWaiting_ = core.used_.wdpWaiting_;
    both.turnMs_ = core.used_.session_.turnMs_;
    path.isQuiet_ = 0;
    core.used_.line_.wake_();
  }

  /** Gives the load to the spare, unless that has no link. */
  function move(): boolean {
    const spare = other(used);
    if (!spare.core_.sessionName_) return false;
    trade(used.hold_, spare.hold_);
    use(spare);
    return true;
  }

  function trade(from: Hold, to: Hold): void {
    const load = from.unload_();
    from.load_(to.unload_());
    // Credit is for one path's air.
    load.sender_.limit_ = load.sender_.sent_;
    to.load_(load);
  }

  /** Puts the path's role before what its session does. */
  function govern(path: Path, running: AircraftSession): AircraftSession {
    const link = path.core_.link_;
    const session = link.session_;
    const onReport = running.onReport_;
    const nextFrame = running.nextFrame_;
    const nextReply = (nowMs: number): string | number =>
      path.isQuiet_ && nowMs > session.controlMs_ + Quiet.ReplyMs + session.turnMs_
        ? nowMs + Quiet.SleepMs
        : nextFrame(nowMs);
    path.isQuiet_ = 0;
    path.running_ = running;
    other(path).forgetNonce_();
    running.onReport_ = (words, size, stamp, lateMs) => {
      if (newest) {
        size -= 2;
        const role = words[Word.Head + size / 2];
        if ((role - term) & 0x8000) return;
        term = role & -Role.Term;
        if (!(role & Role.InUse) === (path === used) && !move()) return;
        running.nextFrame_ = (path.isQuiet_ = role & Role.Quiet) ? nextReply : nextFrame;
        if (path.isQuiet_) link.line_.wake_();
      }
      onReport(words, size, stamp, lateMs);
      both.heardMs_ = session.heardMs_;
      if (path !== used) return;
      both.turnMs_ = session.turnMs_;
      both.clockRate_ = session.clockRate_;
    };
    return running;
  }

  function createPath(setup: PathSetup): Path {
    let session: Session;
    let isPaired = false;
    const path = {
      // Its own link and that link's name, and all else the aircraft's.
      coreOf_(link: Link): AircraftCore {
        const own: AircraftCore = (path.core_ = Object.create(core));
        session = (own.link_ = link).session_;
        own.sessionName_ = 0;
        own.greetings_ = {
          judge_: core.greetings_.judge_,
          seal_(type, fields) {
            const name = newest ? core.sessionName_ : 0;
            if (type === FrameType.Answer) fields += platform.words_([name, name >> 16]);
            return core.greetings_.seal_(type, fields);
          },
        };
        return own;
      },
      heldMs_: (nowMs) =>
        core.sessionName_ &&
        Math.max(lastMs(session), lastMs(other(path).core_.link_.session_)) +
          downMsOf(core.used_.session_) -
          nowMs,
      refuses_(open, salt, isHeld) {
        const tagBytes = open.charCodeAt(2) ? salt.length : 0;
        const name = open.substr(Greeting.Joins, 4);
        isPaired = open.length - tagBytes - Wire.CrcBytes >= Greeting.Joins + 4;
        path.joins_ = isPaired && name !== "\0\0\0\0";
        if (!path.joins_) return isHeld;
        const isOurs = newest && name === platform.words_([core.sessionName_, core.sessionName_ >> 16]);
        // A path that is heard keeps its link, in case both radios hear the same open.
        return !isOurs || (!!session.sendSalt_ && now() < lastMs(session) + downMsOf(session));
      },
      begin_(running, opened) {
        const ended = inbox && { kind: "stream-ended" as const, stream: core.sessionName_, nextIndex };
        const load = path.hold_.unload_();
        const spare = other(path);
        spare.core_.link_.start_("", "", 0, (spare.core_.sessionName_ = term = nextIndex = 0));
        if (spare.running_) spare.running_.nextFrame_ = (nowMs) => nowMs + Quiet.SleepMs;
        newest = isPaired ? [] : undefined;
        inbox = opened;
        core.sessionName_ = path.core_.sessionName_;
        core.liveStream_ = path.core_.liveStream_;
        both.heardMs_ = session.heardMs_;
        load.board_ = core;
        path.hold_.load_(load);
        govern(path, running);
        use(path);
        if (ended) options.onLoss_(ended);
      },
      inbox_: () => inbox,
      join_(follows) {
        const before = path.hold_;
        const outbox = { base_: 0, end_: ignore, held_: ignore, watch_: ignore } as unknown as Outbox;
        const empty = {
          link_: path.core_.link_,
          outbox_: outbox,
          firstIndex_: 0,
          spooledBytes_: 0,
          overflows_: 0,
        };
        const running = createAircraftSession(setup.platform_, empty, own, inbox, follows);
        if (path === used) trade(before, path.hold_);
        return govern(path, running);
      },
    } as Path;
    const own: AircraftOptions = Object.assign({}, setup.options_, {
      path_: path,
      features_: (options.features_ as number) | Feature.SecondRadio,
      onWdp_(channel: number, payload: string): void {
        both.accepted_++;
        if (newest) {
          // Numbers are big-endian, so that the board compares them in one step.
          if (payload <= (newest[channel] || "")) return;
          payload = (newest[channel] = payload).substr(Layout.NumberBytes);
        }
        both.heardMs_ = session.heardMs_;
        both.onWdp_(channel, payload);
        both.wdpMs_ = session.heardMs_;
      },
      onGdp_(payload: string, stream: number, index: number): void {
        nextIndex = index + 1;
        options.onGdp_(payload, stream, index);
      },
      onStray_(problem: LinkProblem): void {
        if (problem === "noise") both.rejected_++;
        setup.options_.onStray_(problem);
      },
      // A path knows only of the sessions that it began.
      onLoss_: ignore,
    });
    createAircraft(setup.platform_, setup.driver_, own);
    return path;
  }

  const line = { wake_: () => core.used_.line_.wake_() };
  const core = createAircraftCore(
    platform,
    { session_: both, line_: line, sendWdp_: sendWdp } as Link,
    options,
  ) as TwoPathCore;
  const paths = setups.map(createPath);
  core.links_ = paths.map((path) => path.core_.link_);
  use(paths[0]);
  return core;
}
