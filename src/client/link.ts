import type { Client, ClientOptions } from '@temporalio/client';
import type { ServerOptions } from '../server/binary.js';
import { findTarget, resolveTarget, type Target } from '../server/target.js';
import { GrpcLookup } from './grpc-lookup.js';
import { HttpLookup } from './http-lookup.js';
import type { Lookup } from './lookup.js';

export type TemporalOptions = Omit<ClientOptions, 'connection' | 'namespace'>;

interface LinkOptions extends ServerOptions {
  temporal?: TemporalOptions;
}

/** The way to Temporal. It connects, and loads Temporal's client, only when something needs it. */
export class Link {
  readonly #options: LinkOptions;
  readonly #closing = new AbortController();
  #client: Promise<Client> | undefined;

  constructor(options: LinkOptions) {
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
      .then(({ connectClient }) => connectClient(target, this.#options.temporal))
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
    // The quicker way knows nothing of codecs and interceptors.
    return embedded && !this.#options.temporal
      ? new HttpLookup({ httpUrl: embedded.httpUrl, namespace }, grpc)
      : grpc;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await (await this.#client?.catch(() => undefined))?.connection.close();
  }
}
