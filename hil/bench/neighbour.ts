/** Another pilot's aircraft or station, switched on with the same radio settings. Whatever it gets of ours breaks G9. */
import { Endpoint } from "../../shared/endpoint.js";
import type { EndpointOptions, Role, SessionInfo } from "../../shared/types.js";
import type { Violation } from "../check/index.js";
import type { ExtraRadio } from "../ether/index.js";
import { seededRandom } from "../random.js";
import type { Party, Rig } from "../rig/rig.js";

/** Of another pilot's aircraft, which another pilot's station is free to take. */
const NEIGHBOUR = "the neighbour";

export interface NeighbourOptions extends Pick<EndpointOptions, "baud" | "key" | "encrypt"> {
  role: Role;
  untilMs: number;
  /** Whether our own two ends hear each other. An aircraft that has lost its station may take another. */
  isOurLinkUp(): boolean;
}

export class Neighbour implements Party {
  /** The first. */
  violation: Violation | undefined;
  private readonly endpoint: Endpoint;
  private readonly radio: ExtraRadio | undefined;

  constructor(
    private readonly rig: Rig,
    private readonly options: NeighbourOptions,
  ) {
    const { role, baud, key, encrypt } = options;
    const onCommand = (): void => {
      if (role === "aircraft") this.broken("another aircraft was given the station's commands");
    };
    const onSession = ({ name }: SessionInfo): void => {
      if (role === "ground" && name !== NEIGHBOUR && options.isOurLinkUp())
        this.broken("the aircraft left its station for another");
    };
    this.endpoint = new Endpoint({
      ...{ role, baud, key, encrypt, onSession, onGdp: onCommand, onWdp: onCommand },
      name: role === "aircraft" ? NEIGHBOUR : undefined,
      random: seededRandom(rig.seed, `neighbouring ${role} at ${options.untilMs}`),
    });
    this.radio = rig.join(role === "ground" ? "up" : "down", this);
  }

  receive(bytes: Uint8Array): void {
    if (this.rig.nowMs < this.options.untilMs) this.endpoint.receive(bytes, this.rig.nowMs);
  }

  serve(): number {
    const { nowMs } = this.rig;
    if (nowMs >= this.options.untilMs) return Infinity;
    const bytes = this.endpoint.nextPollMs() <= nowMs && this.endpoint.poll(nowMs);
    if (bytes) this.radio?.write(bytes, nowMs);
    return this.endpoint.nextPollMs();
  }

  private broken(message: string): void {
    this.violation ??= { guarantee: "G9", message, atMs: this.rig.nowMs, seed: this.rig.seed };
  }
}
