import { Endpoint } from "../../shared/endpoint.js";
import { DELIMITER } from "../../shared/link/wire.js";
import type { EndpointOptions } from "../../shared/types.js";
import type { LinkEnd } from "./end.js";
import { Harness, type HarnessOptions } from "./harness.js";

export type PairOptions<T = Endpoint> = Omit<HarnessOptions<T>, "create"> &
  Partial<Pick<HarnessOptions<T>, "create">>;

/** The harness with Kiteline at both ends. `create` may wrap the endpoints, to watch or to break them. */
export class Pair<T extends LinkEnd = Endpoint> extends Harness<T> {
  constructor(setup: PairOptions<T>) {
    // Without `create`, nothing gives T a value other than its default.
    const create = setup.create ?? ((options: EndpointOptions) => new Endpoint(options) as LinkEnd as T);
    super({ delimiter: DELIMITER, ...setup, create });
  }
}
