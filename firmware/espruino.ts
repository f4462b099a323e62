/** What the firmware uses of Espruino's globals. */

/** A `Serial` of Espruino's, such as `Serial1`. */
export interface EspruinoSerial {
  setup(baud: number, options?: object): void;
  write(bytes: string): void;
  read(count?: number): string;
  on(event: "data", listener: (bytes: string) => void): void;
  removeListener(event: "data", listener: (bytes: string) => void): void;
}

export interface EspruinoStorage {
  read(name: string, offset?: number, length?: number): string | undefined;
  write(name: string, data: string, offset?: number, size?: number): boolean;
  erase(name: string): void;
  list(): string[];
}

export interface EspruinoUtilities {
  CRC32(bytes: string): number;
  toString(...data: unknown[]): string;
  getErrorFlags(): string[];
  getConsole(): string | null;
  setConsole(device: unknown, options?: { force?: boolean }): void;
  hwRand(): number;
}
