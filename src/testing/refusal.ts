/** Thrown for a request that the API would not take. The server answers it with this status and message. */
export class Refusal extends Error {
  readonly status: number;

  constructor(message: string, status = 400) {
    super(message);
    this.status = status;
  }
}
