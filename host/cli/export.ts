import { extname } from "node:path";
import { type Command, Option } from "commander";
import { FORMAT_NAMES, type FormatName } from "../export/format.js";
import type { Recording } from "../record/reader.js";
import { interruptible } from "./interruptible.js";
import { numberOption } from "./options.js";
import { print, say } from "./output.js";
import { progressLine, sayEnding } from "./reading.js";

const MAX_SECONDS = 1e9;

interface Options {
  format?: FormatName;
  output?: string;
  force?: boolean;
  split?: boolean;
  all?: boolean;
  message?: string[];
  from?: number;
  to?: number;
  json?: boolean;
}

export function registerExport(program: Command): void {
  program
    .command("export")
    .description("write a recording as CSV, Parquet, JSON Lines, a GPX or KML track, or a MAVLink .tlog")
    .argument("<file...>", "the recording (.mcap), or several that follow each other, in their order")
    .addOption(new Option("--format <name>", "default: by the output's ending, or csv").choices(FORMAT_NAMES))
    .option(
      "-o, --output <file>",
      "a folder for Parquet or --split; - for the standard output (default: beside the recording)",
    )
    .option("--split", "a CSV file for each message, sticks, commands and parameters included")
    .option("--all", "add sticks, commands and parameters to a single CSV file")
    .option("--force", "replace the output if it exists")
    .option(
      "--message <names>",
      "only these messages, separated by commas",
      (text, earlier: string[] = []) => [...earlier, ...text.split(",").map((name) => name.trim())],
    )
    .option("--from <seconds>", "start this long after the recording did", numberOption(0, MAX_SECONDS))
    .option("--to <seconds>", "end this long after the recording started", numberOption(0, MAX_SECONDS))
    .option("--json", "report the result as JSON")
    .addHelpText(
      "after",
      `
Example:
  kiteline export flight.mcap                        writes flight.csv
  kiteline export flight.mcap --format parquet       writes flight-parquet/, a table for each message
  kiteline export flight.mcap -o flight.tlog
  kiteline export recordings/*.mcap -o day.csv       several as one flight
  kiteline export flight.mcap --format jsonl --message power -o -`,
    )
    .action((files, options) => interruptible((signal) => runExport(files, options, signal)));
}

async function runExport(files: string[], options: Options, signal: AbortSignal): Promise<void> {
  if (files.length > 1 && options.output === undefined)
    throw new Error("several recordings make one export; name it with --output");
  const { from = 0, to = Infinity } = options;
  if (to <= from) throw new Error("--to must be later than --from");
  const { split, all } = options;
  const format = options.format ?? (split ? "csv" : formatByEnding(options.output));
  if (split && format !== "csv" && format !== "parquet") throw new Error(`--split is for CSV, not ${format}`);
  const isFolder = split || format === "parquet";
  const output = options.output ?? `${files[0].replace(/\.mcap$/i, "")}${isFolder ? "-" : "."}${format}`;
  const { exportRecording } = await import("../export/export.js");
  const { STANDARD_OUTPUT } = await import("../export/output.js");
  const { openRecording } = await import("../record/reader.js");
  const { RecordingSeries } = await import("../record/series.js");
  const parts: Recording[] = [];
  const progress = progressLine("Exporting");
  try {
    for (const file of files) parts.push(await openRecording(file));
    const series = new RecordingSeries(parts);
    const startMs = parts[0].startMs ?? 0;
    const result = await exportRecording(series, {
      ...{ format, output, split, all },
      overwrite: options.force,
      messages: options.message,
      // Spooled samples may be older than the recording, and only an explicit --from leaves them out.
      fromMs: options.from === undefined ? undefined : startMs + from * 1000,
      toMs: options.to === undefined ? undefined : startMs + to * 1000,
      onProgress: progress.show,
      signal,
    }).finally(progress.end);

    const report = output === STANDARD_OUTPUT ? say : print;
    const { files: made = [output === STANDARD_OUTPUT ? "the standard output" : output] } = result;
    const where = made.length === 1 ? made[0] : `${made.length} files in ${output}`;
    const { ending } = parts.find((part) => part.ending !== "closed") ?? parts[0];
    const figures = JSON.stringify({ output, format, ...result, ending });
    report(
      options.json ? figures : `Wrote ${result.records} records (${result.sizeBytes} bytes) to ${where}`,
    );
    if (result.undecoded > 0)
      say(`Left out ${result.undecoded} undecoded messages; --format jsonl has them.`);
    parts.forEach(sayEnding);
    (await series.breaks()).forEach(say);
  } finally {
    for (const part of parts) part.close();
  }
}

function formatByEnding(output: string | undefined): FormatName {
  const ending = extname(output ?? "")
    .slice(1)
    .toLowerCase();
  const format = ending === "" ? "csv" : FORMAT_NAMES.find((name) => name === ending);
  if (format) return format;
  throw new Error(`no format ends in .${ending}; add --format with one of ${FORMAT_NAMES.join(", ")}`);
}
