/** What the demo lets the console do to its simulated radio and aircraft. */
export interface DemoControls {
  radioModes: readonly { name: string; label: string; description: string }[];
  radioMode(): string;
  secondRadioMode?(): string | undefined;
  /** `path` is 1 for the second radio. */
  setRadioMode(name: string, path?: number): void;
  rebootAircraft(): void | Promise<void>;
  /** True when a page takes the sticks, so that the demo's own pilot stops; false when it hands them back. */
  setPiloted?(piloted: boolean): void;
}
