/** How an app meets the loader. They are built apart, and perhaps years apart, so no name here is shortened. */

import type { BoardLink } from "../link.js";

export interface AppSide {
  link: BoardLink;
  sha256(bytes: string): string;
  /** Whether a WDP message has come in the last few seconds. */
  hasSticks(): boolean;
  /** A text or false refuses the update. */
  onUpdate?(): unknown;
  /** Set by the loader while it waits for the backlog to drain ahead of a restart. */
  isClosing?: boolean;
}

/** The global `KITELINE_UPDATES`. */
export interface LoaderSide {
  /** The program that the boot code goes on to evaluate. */
  program: string;
  /** The loaders of some released boards do not say. */
  isOnTrial?: boolean;
  /** Returns the handler of a request, which takes it without its prefix. */
  attach(app: AppSide): (request: string) => void;
}
