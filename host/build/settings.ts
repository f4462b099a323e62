/** What `board` in "kiteline/firmware" tells the app. The bundler writes it into the code. */
export interface BoardSettings {
  /** The radio's UART, such as "Serial1". */
  uart: string;
  baud: number;
  /** Pin names such as "B6". Without them the UART takes its default pins. */
  pins?: { tx: string; rx: string };
  /** The tty that stands for the UART on the Linux interpreter. */
  path?: string;
  /** "stored" reads the key that `kiteline flash` puts in Storage, so that no bundle holds the secret. */
  key?: Uint8Array | "stored";
}

export const DEFAULT_SETTINGS: BoardSettings = { uart: "Serial1", baud: 57_600 };

/** Stands for the build's id until the code, whose hash the id is, is known. */
export const BUILD_ID_PLACEHOLDER = "<KITELINE_BUILD_ID>";

/** The values of the constants that firmware/board.ts declares. */
export function settingsAsDefines({ uart, baud, pins, path, key }: BoardSettings): Record<string, string> {
  return {
    KITELINE_UART: uart,
    KITELINE_BAUD: String(baud),
    KITELINE_TX: pins?.tx ?? "undefined",
    KITELINE_RX: pins?.rx ?? "undefined",
    KITELINE_HAS_PINS: String(pins !== undefined),
    KITELINE_PATH: JSON.stringify(path ?? ""),
    KITELINE_KEY: JSON.stringify(key instanceof Uint8Array ? String.fromCharCode(...key) : ""),
    KITELINE_HAS_KEY: String(key !== undefined),
    KITELINE_BUILD_ID: JSON.stringify(BUILD_ID_PLACEHOLDER),
  };
}
