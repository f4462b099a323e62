/** The stand-in's `Serial` objects. */

import { DEFAULT_BAUD } from "../../host/transport/transport.js";
import { flatten } from "./builtins.js";
import { READ_BUFFER_BYTES } from "./uart.js";

type Listener = (data: string) => void;

export class Serial {
  private listeners: Listener[] = [];
  private unread = "";

  constructor(
    private readonly name: string,
    private readonly transmit: (data: string, baud: number) => void = () => {},
    private baud = DEFAULT_BAUD,
  ) {}

  setup(baud?: number): void {
    this.baud = baud ?? 9600;
  }

  write(...data: unknown[]): void {
    this.transmit(flatten(data), this.baud);
  }

  print(text: unknown): void {
    this.write(String(text));
  }

  println(text: unknown): void {
    this.write(`${text}\r\n`);
  }

  on(event: string, listener: Listener): void {
    if (event !== "data") return;
    this.listeners.push(listener);
    if (this.unread) listener(this.read());
  }

  removeListener(event: string, listener: Listener): void {
    if (event === "data") this.listeners = this.listeners.filter((other) => other !== listener);
  }

  removeAllListeners(event = "data"): void {
    if (event === "data") this.listeners = [];
  }

  /** Acts as if the data had come in on the wire. */
  inject(...data: unknown[]): void {
    this.deliver(flatten(data));
  }

  available(): number {
    return this.unread.length;
  }

  read(count = 0): string {
    const data = this.unread.slice(0, count || undefined);
    this.unread = this.unread.slice(data.length);
    return data;
  }

  toString(): string {
    return this.name;
  }

  /** Hands over one event, and returns false if nothing listens and it did not fit the read buffer. */
  deliver(data: string): boolean {
    for (const listener of this.listeners) listener(data);
    if (this.listeners.length) return true;
    const all = this.unread + data;
    this.unread = all.slice(0, READ_BUFFER_BYTES);
    return all.length <= READ_BUFFER_BYTES;
  }
}
