/** The boards that `kiteline build` knows. The figures are from Espruino 2v29's board files. */

export interface BoardModel {
  /** What `--board` takes. */
  name: string;
  title: string;
  /** Matches `process.env.BOARD` on the board. */
  identity: RegExp;
  variables: number;
  storageBytes: number;
  hasSha256: boolean;
  /** The numbers of its hardware UARTs. */
  uarts: readonly number[];
  pinNames: RegExp;
  /** The radio's UART unless the user names another. Some boards have no pins set aside for one. */
  radio: { uart: string; pins?: { tx: string; rx: string } };
}

const KB = 1024;
const STM32_PINS = /^[A-D]([0-9]|1[0-5])$/;
const NRF52_PINS = /^D([12]?[0-9]|3[01])$/;

export const BOARDS: readonly BoardModel[] = [
  {
    name: "pico",
    title: "Espruino Pico",
    identity: /^PICO_R1_3$/,
    variables: 5100,
    storageBytes: 48 * KB,
    hasSha256: true,
    uarts: [1, 2, 6],
    pinNames: STM32_PINS,
    radio: { uart: "Serial1", pins: { tx: "B6", rx: "B7" } },
  },
  {
    name: "wifi",
    title: "Espruino WiFi",
    identity: /^ESPRUINOWIFI$/,
    variables: 8190,
    storageBytes: 64 * KB,
    hasSha256: true,
    uarts: [1, 2, 6],
    pinNames: STM32_PINS,
    radio: { uart: "Serial1", pins: { tx: "B6", rx: "B7" } },
  },
  {
    name: "original",
    title: "Original Espruino",
    identity: /^ESPRUINOBOARD$/,
    variables: 2756,
    storageBytes: 20 * KB,
    hasSha256: false,
    uarts: [1, 2, 3, 4, 5],
    pinNames: STM32_PINS,
    radio: { uart: "Serial1", pins: { tx: "A9", rx: "A10" } },
  },
  {
    name: "mdbt42q",
    title: "MDBT42Q",
    identity: /^MDBT42Q$/,
    variables: 2950,
    storageBytes: 40 * KB,
    hasSha256: true,
    uarts: [1],
    pinNames: NRF52_PINS,
    radio: { uart: "Serial1", pins: { tx: "D6", rx: "D8" } },
  },
  {
    name: "puckjs",
    title: "Puck.js",
    identity: /^PUCKJS/,
    variables: 2630,
    storageBytes: 40 * KB,
    hasSha256: true,
    uarts: [1],
    pinNames: NRF52_PINS,
    radio: { uart: "Serial1" },
  },
  {
    name: "pixljs",
    title: "Pixl.js",
    identity: /^PIXLJS/,
    variables: 2950,
    storageBytes: 36 * KB,
    hasSha256: false,
    uarts: [1],
    pinNames: /^(D([0-9]|1[0-3])|A[0-5])$/,
    radio: { uart: "Serial1", pins: { tx: "D1", rx: "D0" } },
  },
  {
    name: "joltjs",
    title: "Jolt.js",
    identity: /^JOLTJS$/,
    variables: 12_000,
    storageBytes: 400 * KB,
    hasSha256: false,
    uarts: [1, 2],
    pinNames: /^D([1-3]?[0-9]|4[0-7])$/,
    radio: { uart: "Serial1" },
  },
  {
    name: "esp32",
    title: "ESP32",
    identity: /^ESP32(_IDF\d)?$/,
    variables: 16_383,
    storageBytes: 896 * KB,
    hasSha256: true,
    uarts: [1, 2, 3],
    pinNames: /^D[1-3]?[0-9]$/,
    radio: { uart: "Serial3", pins: { tx: "D17", rx: "D16" } },
  },
  {
    name: "rpi-pico",
    title: "Raspberry Pi Pico",
    identity: /RP2040_PICO$/,
    variables: 12_000,
    storageBytes: 256 * KB,
    hasSha256: false,
    uarts: [1, 2],
    pinNames: /^D[12]?[0-9]$/,
    radio: { uart: "Serial1", pins: { tx: "D0", rx: "D1" } },
  },
  {
    name: "linux",
    title: "Espruino's Linux build",
    identity: /^LINUX$/,
    variables: Number.POSITIVE_INFINITY,
    storageBytes: 256 * KB,
    hasSha256: true,
    uarts: [1, 2, 3, 4, 5, 6],
    pinNames: NRF52_PINS,
    radio: { uart: "Serial1" },
  },
];

export const BOARD_NAMES = BOARDS.map((board) => board.name).join(", ");

/** Finds a board by its name or title, however it is capitalised and punctuated: "Puck.js" will do. */
export function boardNamed(name: string): BoardModel {
  const plain = (text: string): string => text.toLowerCase().replace(/[\s._-]/g, "");
  const board = BOARDS.find((known) => [known.name, known.title].map(plain).includes(plain(name)));
  if (!board) throw new Error(`there is no board named "${name}"; choose one of ${BOARD_NAMES}`);
  return board;
}

export function boardWithIdentity(identity: string): BoardModel | undefined {
  return BOARDS.find((board) => board.identity.test(identity));
}
