/** A flight log as the demo's flight controller, and the count of what it has offered. */
import { playLog, surveyLog } from "./log-player.js";

export class LogFeed {
  framesOffered = 0;
  /** The mean rate at which they were offered. */
  bytesPerSecond = 0;

  private constructor(
    readonly path: string,
    readonly survey: Awaited<ReturnType<typeof surveyLog>>,
  ) {}

  static async open(path: string): Promise<LogFeed> {
    return new LogFeed(path, await surveyLog(path));
  }

  play(write: (bytes: Uint8Array) => void, signal: AbortSignal, nowMs: () => number): Promise<void> {
    const startMs = nowMs();
    let bytesOffered = 0;
    const feed = (frames: Uint8Array[]): void => {
      const bytes = Buffer.concat(frames);
      this.framesOffered += frames.length;
      bytesOffered += bytes.length;
      this.bytesPerSecond = Math.round((1000 * bytesOffered) / (nowMs() - startMs));
      write(bytes);
    };
    return playLog(this.path, feed, signal, nowMs);
  }
}
