import type { Client } from '@temporalio/client';
import type { ServerOptions } from '../server/binary.js';
import { findTarget, resolveTarget, type Target } from '../server/target.js';
import { GrpcLookup } from './grpc-lookup.js';
import { HttpLookup } from './http-lookup.js';
import type { Lookup } from './lookup.js';

/** The way to Temporal. It connects, and loads Temporal's client, only when something needs it. */
export class Link {
  readonly #options: ServerOptions;
  readonly #closing = new AbortController();
  #client: Promise<Client> | undefined;

  constructor(options: ServerOptions) {
    this.#options = options;
  }

  /** Aborts when the link is closed. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** Undefined if the server is the embedded one and is not running. */
  target(): Promise<Target | undefined> {
    return findTarget(this.#options.env);
  }

  /** Starts the embedded server if need be. */
  async client(): Promise<Client> {
    const target = await resolveTarget(this.#options);
    this.#client ??= import('../server/connect.js')
      .then(({ connectClient }) => connectClient(target))
      .catch((error: unknown) => {
        this.#client = undefined;
        throw error;
      });
    return this.#client;
  }

  /** Starts the embedded server if need be. */
  async lookup(): Promise<Lookup> {
    const { embedded, namespace } = await resolveTarget(this.#options);
    const grpc = new GrpcLookup(() => this.client());
    return embedded ? new HttpLookup({ httpUrl: embedded.httpUrl, namespace }, grpc) : grpc;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await (await this.#client?.catch(() => undefined))?.connection.close();
  }
}
