/** Apart from the recorder, so that `--help` can name it without loading that. */
export const DEFAULT_RECORDING_FOLDER = "recordings";
/** Where the files from an aircraft go, beside its recording. */
export const FILE_FOLDER = "files";
