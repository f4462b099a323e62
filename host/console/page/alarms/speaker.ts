/**
 * Says alarms and call-outs in one of the browser's local voices, so that nothing of a flight leaves the machine.
 *
 * - Nothing is queued: what is said is put into words at the moment at which it can be said.
 * - An alarm cuts a call-out short, and is said again for as long as it is neither acknowledged nor over.
 */

const REPEAT_MS = 20_000;
/** A browser may never report the end of an utterance. */
const LONGEST_MS = 15_000;
const MOST_CHARACTERS = 120;

export interface Spoken {
  id: string;
  text: string;
}

export class Speaker {
  private saying: { utterance: SpeechSynthesisUtterance; alarm?: string; sinceMs: number } | undefined;
  private saidMs = new Map<string, number>();
  private calledMs = -Infinity;

  get isSayingAlarm(): boolean {
    return this.saying?.alarm !== undefined;
  }

  /** The page's words are English. */
  get voice(): SpeechSynthesisVoice | undefined {
    const local = window.speechSynthesis?.getVoices().filter(({ localService }) => localService) ?? [];
    const english = local.filter(({ lang }) => lang.startsWith("en"));
    return english.find((voice) => voice.default) ?? english[0] ?? local[0];
  }

  /** Call it often, with the alarms that are news. It needs no timer of its own, which a hidden tab would slow. */
  update(alarms: readonly Spoken[], callOut: () => string, everyMs: number): void {
    const nowMs = performance.now();
    this.saidMs = new Map(alarms.map(({ id }) => [id, this.saidMs.get(id) ?? -Infinity]));
    const saidMs = ({ id }: Spoken): number => this.saidMs.get(id) as number;
    const due =
      alarms.find((each) => saidMs(each) === -Infinity) ??
      alarms.find((each) => nowMs - saidMs(each) >= REPEAT_MS);
    if (this.saying) {
      const { alarm, sinceMs } = this.saying;
      const isOvertaken = alarm === undefined ? due !== undefined : !this.saidMs.has(alarm);
      if (!isOvertaken && nowMs - sinceMs < LONGEST_MS) return;
      this.stop();
    }
    if (due) {
      this.saidMs.set(due.id, nowMs);
      this.say(due.text.slice(0, MOST_CHARACTERS), due.id);
    } else if (nowMs - this.calledMs >= everyMs) {
      this.calledMs = nowMs;
      this.say(callOut());
    }
  }

  /** Some browsers speak only once they have done so within a gesture. */
  say(text: string, alarm?: string): void {
    const { voice } = this;
    if (!voice || text === "") return;
    this.stop();
    const utterance = Object.assign(new SpeechSynthesisUtterance(text), { voice, lang: voice.lang });
    utterance.onend = utterance.onerror = (): void => {
      if (this.saying?.utterance === utterance) this.saying = undefined;
    };
    this.saying = { utterance, alarm, sinceMs: performance.now() };
    speechSynthesis.speak(utterance);
  }

  stop(): void {
    if (!this.saying) return;
    this.saying = undefined;
    speechSynthesis.cancel();
  }
}
