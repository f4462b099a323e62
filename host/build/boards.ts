/** The boards that `kiteline build` knows. The figures are from Espruino 2v29's board files; `flash` asks the board for its own. */

export interface BoardModel {
  /** What `--board` takes. */
  name: string;
  title: string;
  /** Matches `process.env.BOARD` on the board. */
  identity: RegExp;
  variables: number;
  /** Those that are taken before the app starts, beyond what a Pico takes. */
  systemVariables?: number;
  storageBytes: number;
  /** The least that can be erased of Storage. */
  pageBytes: number;
  /** Where Storage starts in flash. */
  storageAddress: number;
  hasSha256: boolean;
  /** Whether it is a Cortex-M, on which the native kernels run. */
  runsKernels: boolean;
  /** The numbers of its hardware UARTs. */
  uarts: readonly number[];
  pinNames: RegExp;
  /** Its other globals and built-in modules, of those that not every board has. */
  globals: string;
  modules: string;
  /** The radio's UART unless the user names another. Some boards have no pins set aside for one. */
  radio: Uart;
  /** A further UART whose pins are free and brought out, as for a flight controller. */
  second?: Uart;
  /** The backlog's size unless the app gives one, where the usual size would crowd out the app. */
  backlogBytes?: number;
  /** The most that the board takes in on a UART without loss, if that is less than the line carries. */
  intakeBytesPerSecond?: number;
  /** What its UART holds of written bytes, where that is under the usual 128. */
  txQueueBytes?: number;
  /** Why a UART that is free cannot be the second. */
  whyNoSecond?: string;
  /** Where a computer reaches its console, on a board that otherwise puts the console on Serial1. */
  consoleHome?: "USB" | "Bluetooth";
  /** On a board whose timers oversleep: a pin of its crystal, which takes no notice of its output register. */
  idlePin?: string;
  /** Compacting Storage leaves the strings that point into a moved file, the program's too, pointing at its old place. */
  losesMovedCode?: boolean;
  /** What its owner must know before flashing. */
  note?: string;
}

export interface Uart {
  /** Such as "Serial1". */
  uart: string;
  /** Pin names such as "B6". Without them the UART takes its default pins. */
  pins?: { tx: string; rx: string };
}

/** The first version that reads pretokenised integers. */
export const OLDEST_FIRMWARE = "2v26";

const KB = 1024;
const SMALL_BACKLOG_BYTES = 2 * KB;

/** What the boards with one chip have in common. */
const STM32F4 = {
  runsKernels: true,
  uarts: [1, 2, 6],
  pinNames: /^(A([0-9]|1[0-5])|B([0-9]|1[02-5])|C1[3-5]|H[01])$/,
  globals: "BTN BTN1 I2C1 I2C2 I2C3 LED LED1 LED2 SPI1 SPI2 SPI3 USB",
  radio: { uart: "Serial1", pins: { tx: "B6", rx: "B7" } },
  consoleHome: "USB",
  idlePin: "H1",
} as const;
const NRF52832 = {
  pageBytes: 4 * KB,
  runsKernels: true,
  uarts: [1],
  pinNames: /^D([12]?[0-9]|3[01])$/,
  consoleHome: "Bluetooth",
  backlogBytes: SMALL_BACKLOG_BYTES,
} as const;

export const BOARDS: readonly BoardModel[] = [
  {
    ...STM32F4,
    name: "pico",
    title: "Espruino Pico",
    identity: /^PICO_R1_3$/,
    variables: 5100,
    storageBytes: 48 * KB,
    pageBytes: 16 * KB,
    storageAddress: 0x8004000,
    hasSha256: true,
    modules: "CC3000 NetworkJS WIZnet dgram http net crypto fs neopixel tls",
    second: { uart: "Serial2", pins: { tx: "A2", rx: "A3" } },
  },
  {
    ...STM32F4,
    name: "wifi",
    title: "Espruino WiFi",
    identity: /^ESPRUINOWIFI$/,
    variables: 8190,
    storageBytes: 64 * KB,
    pageBytes: 64 * KB,
    storageAddress: 0x8010000,
    hasSha256: true,
    modules: "CC3000 NetworkJS WIZnet dgram http net AT Wifi crypto fs neopixel tls tv",
    // It has no second UART: Serial2 is wired to its ESP8266, and Serial6 is on its USB pins.
  },
  {
    name: "original",
    title: "Original Espruino",
    identity: /^ESPRUINOBOARD$/,
    variables: 2756,
    storageBytes: 20 * KB,
    pageBytes: 2 * KB,
    storageAddress: 0x803b000,
    hasSha256: false,
    runsKernels: true,
    uarts: [1, 2, 3, 4, 5],
    pinNames: /^([A-C]([0-9]|1[0-5])|D[0-2])$/,
    globals: "BTN BTN1 I2C1 I2C2 LED LED1 LED2 LED3 SPI1 SPI2 SPI3 USB",
    modules: "CC3000 NetworkJS WIZnet dgram http net crypto fs neopixel",
    radio: { uart: "Serial1", pins: { tx: "A9", rx: "A10" } },
    second: { uart: "Serial2", pins: { tx: "A2", rx: "A3" } },
    backlogBytes: SMALL_BACKLOG_BYTES,
    consoleHome: "USB",
    idlePin: "D1",
  },
  {
    ...NRF52832,
    name: "mdbt42q",
    title: "MDBT42Q",
    identity: /^MDBT42Q$/,
    variables: 2950,
    storageBytes: 40 * KB,
    storageAddress: 0x6c000,
    hasSha256: true,
    globals: "BTN BTN1 Bluetooth I2C1 LED LED1 LED2 NRF SPI1",
    modules: "CC3000 NetworkJS WIZnet dgram http net crypto fs neopixel",
    radio: { uart: "Serial1", pins: { tx: "D6", rx: "D8" } },
  },
  {
    ...NRF52832,
    name: "puckjs",
    title: "Puck.js",
    identity: /^PUCKJS/,
    variables: 2630,
    storageBytes: 40 * KB,
    storageAddress: 0x6c000,
    hasSha256: true,
    globals: "BTN BTN1 Bluetooth FET I2C1 LED LED1 LED2 LED3 NRF Puck SPI1",
    modules: "crypto neopixel",
    radio: { uart: "Serial1" },
  },
  {
    ...NRF52832,
    name: "pixljs",
    title: "Pixl.js",
    identity: /^PIXLJS/,
    variables: 2950,
    // The screen's buffer of 1,024 bytes, and its object.
    systemVariables: 100,
    storageBytes: 36 * KB,
    storageAddress: 0x6d000,
    hasSha256: false,
    pinNames: /^(D([0-9]|1[0-3])|A[0-5]|H[0-9])$/,
    globals: "BTN BTN1 BTN2 BTN3 BTN4 Bluetooth I2C1 LED LED1 NRF Pixl SCL SDA SPI1 Terminal",
    modules: "CC3000 NetworkJS WIZnet dgram http net crypto fs graphical_menu neopixel",
    radio: { uart: "Serial1", pins: { tx: "D1", rx: "D0" } },
  },
  {
    name: "joltjs",
    title: "Jolt.js",
    identity: /^JOLTJS$/,
    variables: 12_000,
    storageBytes: 400 * KB,
    pageBytes: 4 * KB,
    storageAddress: 0x91000,
    hasSha256: false,
    runsKernels: true,
    uarts: [1, 2],
    pinNames: /^(D([1-3]?[0-9]|4[0-7])|H[0-7])$/,
    globals: "BTN BTN1 Bluetooth I2C1 I2C2 Jolt LED LED1 LED2 LED3 NRF Q0 Q1 Q2 Q3 SPI1 SPI2 SPI3 USB",
    modules: "neopixel",
    radio: { uart: "Serial1" },
    // The data pins of connector Q2.
    second: { uart: "Serial2", pins: { tx: "D44", rx: "D45" } },
  },
  {
    name: "esp32",
    title: "ESP32",
    identity: /^ESP32(_IDF\d)?$/,
    variables: 16_383,
    storageBytes: 896 * KB,
    pageBytes: 4 * KB,
    storageAddress: 0x320000,
    hasSha256: true,
    runsKernels: false,
    uarts: [1, 2, 3],
    pinNames: /^D[1-3]?[0-9]$/,
    globals: "BTN BTN1 Bluetooth ESP32 I2C1 I2C2 LED LED1 NRF SPI1 SPI2 Telnet",
    modules: "NetworkJS TelnetServer Wifi crypto dgram fs http neopixel net tls",
    radio: { uart: "Serial3", pins: { tx: "D17", rx: "D16" } },
    second: { uart: "Serial2", pins: { tx: "D4", rx: "D5" } },
    intakeBytesPerSecond: 450,
    losesMovedCode: true,
  },
  {
    name: "rpi-pico",
    title: "Raspberry Pi Pico",
    identity: /RP2040_PICO$/,
    variables: 12_000,
    storageBytes: 256 * KB,
    pageBytes: 4 * KB,
    storageAddress: 0x101c0000,
    hasSha256: false,
    runsKernels: true,
    uarts: [1, 2],
    pinNames: /^D[12]?[0-9]$/,
    globals: "I2C1 I2C2 LED LED1 SPI1 SPI2 USB",
    modules: "",
    radio: { uart: "Serial1", pins: { tx: "D0", rx: "D1" } },
    // Espruino serves its UARTs only between handlers, which take up to 40 ms. They hold 32 bytes each way.
    intakeBytesPerSecond: 800,
    txQueueBytes: 32,
    whyNoSecond: "Espruino there drops, without a word, all but 32 of the bytes that arrive during a handler",
    consoleHome: "USB",
    note: "no release of Espruino up to 2v29 has firmware for the Raspberry Pi Pico; install a development build",
  },
  {
    name: "linux",
    title: "Espruino's Linux build",
    identity: /^LINUX$/,
    variables: Number.POSITIVE_INFINITY,
    storageBytes: 256 * KB,
    pageBytes: KB,
    storageAddress: 0x10000000,
    hasSha256: true,
    runsKernels: false,
    uarts: [1, 2, 3, 4, 5, 6],
    pinNames: /^D([12]?[0-9]|3[0-2])$/,
    globals: "I2C1 I2C2 I2C3 SPI1 SPI2 SPI3 Telnet USB",
    modules: "NetworkJS TelnetServer crypto dgram fs http net tensorflow tls",
    radio: { uart: "Serial1" },
    second: { uart: "Serial2" },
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

/** Throws if the user has named another board than the one that answers. */
export function requireSameBoard(found: BoardModel, named = found): void {
  if (found === named) return;
  throw new Error(
    `the board is ${found.title}, but the build is for ${named.title}; give --board ${found.name}`,
  );
}

export function uartsOf(board: BoardModel): string[] {
  return board.uarts.map((number) => `Serial${number}`);
}
