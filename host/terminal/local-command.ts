/** A command of the station's own. */
export interface LocalCommand {
  /** Without the slash. */
  name: string;
  usage?: string;
  summary: string;
  /** What its first argument may be. */
  choices?(): readonly string[];
  /** Returns any lines to show, at once or when it is done. */
  run(words: string[]): string[] | Promise<string[]> | undefined;
}
