import { expect, it } from "vitest";
import { CatalogIndex } from "../../../host/entries/catalog-index.js";
import { parseCatalog } from "../../../host/messages/parse.js";
import { plotJugglerDatagrams } from "../../../host/udp/plotjuggler.js";

it("gives a curve for each element of an array, and none for a missing value", () => {
  const fields = { gyro: { type: "i16", count: 3, nullable: true } };
  const catalog = parseCatalog(JSON.stringify({ imu: { kind: "telemetry", fields } }));
  const catalogs = new CatalogIndex();
  catalogs.add(catalog);
  const entry = {
    kind: "telemetry",
    name: "imu",
    catalogId: catalog.id,
    sampleMs: 1500,
    values: { gyro: [1, null, 3] },
  };
  expect(plotJugglerDatagrams(entry, catalogs)).toEqual([
    '{"timestamp":1.5,"imu":{"gyro[0]":1,"gyro[2]":3}}',
  ]);
});
