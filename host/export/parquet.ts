/** A table as Parquet. Each batch of rows is a row group, and the file's metadata has the units. */

import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import type { TableEncoder } from "./table-files.js";
import { type Cell, type ColumnType, distinct, headingOf, hexOf, type Row, type Table } from "./tables.js";

type Element = ConstructorParameters<typeof ParquetWriter>[0]["schema"][number];

/** `convert` is not given "no value". */
type ParquetType = Omit<Element, "name"> & { convert(cell: Cell): unknown };

const TYPES: Record<ColumnType | "time", ParquetType> = {
  time: {
    ...{ type: "INT64", converted_type: "TIMESTAMP_MICROS" },
    logical_type: { type: "TIMESTAMP", isAdjustedToUTC: true, unit: "MICROS" },
    convert: (ms) => BigInt(Math.round(Number(ms) * 1000)),
  },
  boolean: { type: "BOOLEAN", convert: Boolean },
  // Older recordings have sticks as they were given, and not yet rounded as they were sent.
  integer: { type: "INT64", convert: (cell) => (typeof cell === "number" ? BigInt(Math.round(cell)) : null) },
  number: { type: "DOUBLE", convert: Number },
  text: {
    ...{ type: "BYTE_ARRAY", converted_type: "UTF8" },
    convert: (cell) => (Buffer.isBuffer(cell) ? hexOf(cell) : String(cell)),
  },
  bytes: { type: "BYTE_ARRAY", convert: (cell) => (Buffer.isBuffer(cell) ? cell : null) },
};

interface ParquetColumn {
  name: string;
  type: keyof typeof TYPES;
  unit?: string;
  read(row: Row): Cell;
}

const COMMON: ParquetColumn[] = [
  { name: "time", type: "time", read: (row) => row.timeMs },
  { name: "aircraft_s", type: "number", unit: "s", read: (row) => row.aircraftMs && row.aircraftMs / 1000 },
  { name: "stream", type: "integer", read: (row) => row.stream },
  { name: "aircraft", type: "text", read: (row) => row.aircraft },
];

export function parquetEncoder({ columns }: Table): TableEncoder {
  const own = columns.map((column, at): ParquetColumn => {
    const hasSeveralUnits = columns.filter(({ name }) => name === column.name).length > 1;
    // Readers take a dot for a path into a nested column.
    const name = (hasSeveralUnits ? headingOf(column) : column.name).replaceAll(".", "_");
    return { ...column, name, read: (row) => row.cells[at] };
  });
  const sources = [...COMMON, ...own];
  const names = distinct(sources.map(({ name }) => name));
  const units = Object.fromEntries(sources.flatMap(({ unit }, at) => (unit ? [[names[at], unit]] : [])));
  const bytes = new ByteWriter();
  const writer = new ParquetWriter({
    writer: bytes,
    schema: [
      { name: "root", num_children: sources.length },
      ...sources.map(
        ({ type }, at): Element => ({ ...TYPES[type], name: names[at], repetition_type: "OPTIONAL" }),
      ),
    ],
    kvMetadata: [{ key: "units", value: JSON.stringify(units) }],
  });
  return (rows, isLast) => {
    const columnData = sources.map(({ type, read }, at) => ({
      name: names[at],
      data: rows
        .map(read)
        .map((cell) => (cell === undefined || cell === null ? null : TYPES[type].convert(cell))),
    }));
    writer.write({ columnData, rowGroupSize: rows.length });
    if (isLast) writer.finish();
    const written = new Uint8Array(bytes.getBuffer());
    bytes.index = 0;
    return written;
  };
}
