/** What the flasher and its child process, which holds the `espruino` package, say to each other. */

export type UploaderRequest =
  | { kind: "open"; port: string; baud: number }
  /** Replaces any evaluation that is still unanswered. */
  | { kind: "evaluate"; expression: string }
  | { kind: "type"; text: string };

export type UploaderEvent =
  | { kind: "opened" }
  | { kind: "answer"; json: string }
  /** All that the board prints, one character a byte. */
  | { kind: "output"; text: string }
  | { kind: "failed"; reason: string };

/** An address, or the name that a board advertises, such as "Puck.js 1a2b": macOS hides addresses. */
export function isBluetoothBoard(port: string): boolean {
  return /^(([0-9a-f]{2}:){5}[0-9a-f]{2}|(\w+\.js|MDBT42Q|Espruino) [0-9a-f]{4})$/i.test(port);
}
