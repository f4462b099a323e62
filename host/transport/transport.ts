export const DEFAULT_BAUD = 57_600;

export interface TransportListener {
  onData(bytes: Uint8Array): void;
  /** `problem` has changed. */
  onChange(): void;
  /** Something for the operator's log. */
  onNote?(text: string): void;
  /** The only aircraft that the link takes now, if it has chosen. */
  wantedName?(): string | undefined;
}

/** A byte pipe to the radio, which may come and go. */
export interface Transport {
  /** For people: the port's path or address. */
  readonly name: string;
  /** Why there is no port, with the cure. Undefined while the port is open. */
  readonly problem: string | undefined;
  /** Called once. */
  start(listener: TransportListener): void;
  /** Never waits: without a port, or with a stuck one, the bytes are lost, as on the air. */
  write(bytes: Uint8Array): void;
  close(): Promise<void>;
}
