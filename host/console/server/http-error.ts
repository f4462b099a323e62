/** A request that is refused, with the status to answer and a line that names the cause. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}
