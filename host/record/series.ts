/** Recordings that follow each other, read as one. */

import { isDeepStrictEqual } from "node:util";
import type { Catalog } from "../../shared/messages/catalog.js";
import type { Entry } from "../entries/entry.js";
import { CatalogSet } from "./catalog-set.js";
import type { Query, Recording } from "./reader.js";

export class RecordingSeries {
  readonly catalogs: Catalog[];

  /** In their order. The caller closes them. */
  constructor(readonly parts: readonly Recording[]) {
    const catalogs = new CatalogSet();
    for (const catalog of parts.flatMap((part) => part.catalogs)) catalogs.add(catalog);
    this.catalogs = catalogs.all;
  }

  /** For people. */
  get name(): string {
    const [{ path }, ...rest] = this.parts;
    return rest.length > 0 ? `the series from ${path} on` : path;
  }

  /** `signal` is heeded after each segment, also after one that gives no batch. */
  async *batches(query: Query, signal?: AbortSignal): AsyncGenerator<Entry[]> {
    for (const [at, part] of this.parts.entries()) {
      const onProgress = (share: number): void => {
        query.onProgress?.((at + share) / this.parts.length);
        signal?.throwIfAborted();
      };
      yield* part.batches({ ...query, onProgress });
    }
  }

  /** A sentence for each part that does not begin at the message behind which the one before it ends. */
  async breaks(): Promise<string[]> {
    const found: string[] = [];
    for (const [at, part] of this.parts.slice(1).entries()) {
      const { value: first } = await part.entries({ kinds: ["carried"] }).next();
      const before = this.parts[at];
      if (part.entryCount > 0 && !isDeepStrictEqual(first?.memory.lastIds, before.memory.lastIds))
        found.push(
          `${part.path} does not go on where ${before.path} ends: a file is missing, or out of order.`,
        );
    }
    return found;
  }
}
