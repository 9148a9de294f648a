// The official stdio transport ends only the process that it started, and only while the worker lives. Servers
// are often started through npx or uvx, and many outlive their input. This one ends the whole process group.
import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import {
  type JSONRPCMessage,
  ReadBuffer,
  serializeMessage,
  type Transport,
} from '@modelcontextprotocol/client';
import { messageOf } from '../../base/errors.js';
import { signalGroup } from '../../base/processes.js';
import { within } from '../../base/time.js';
import type { StdioEndpoint } from './config.js';

const MAX_MESSAGE_BYTES = 32 * 2 ** 20;
const KEPT_STDERR_CHARACTERS = 8000;
const GRACE_MS = 500;

/** Only the worker holds the other end of descriptor 3, so the read returns when it dies, however it dies. */
const SCRIPT = `
( (trap '' TERM; read hf_line <&3; kill -TERM 0; sleep 1; kill -KILL 0) </dev/null >/dev/null 2>&1 & )
exec "$@" 3<&-
`;

export class StdioTransport implements Transport {
  onclose?: Transport['onclose'];
  onmessage?: Transport['onmessage'];
  /** The end of what the server wrote there. */
  stderr = '';
  /** Why the server is gone, once it is. */
  fate: string | undefined;

  readonly #endpoint: StdioEndpoint;
  readonly #buffer = new ReadBuffer({ maxBufferSize: MAX_MESSAGE_BYTES });
  #child: ChildProcess | undefined;
  #ended: Promise<unknown> = Promise.resolve();

  constructor(endpoint: StdioEndpoint) {
    this.#endpoint = endpoint;
  }

  async start(): Promise<void> {
    const { command, args, cwd, env } = this.#endpoint;
    if (!existsSync(cwd)) throw new Error(`its folder, ${cwd}, does not exist`);
    const child = spawn('/bin/sh', ['-c', SCRIPT, 'holdfast-mcp', command, ...args], {
      cwd,
      env,
      detached: true,
      stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
    });
    this.#child = child;
    this.#ended = this.#follow(child);
    for (const stream of child.stdio) stream?.on('error', () => {});
    child.stdout?.on('data', (chunk: Buffer) => this.#receive(chunk));
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.stderr = (this.stderr + text).slice(-KEPT_STDERR_CHARACTERS);
    });
  }

  async send(message: JSONRPCMessage): Promise<void> {
    this.#child?.stdin?.write(serializeMessage(message));
  }

  async close(): Promise<void> {
    this.#child?.stdin?.end();
    for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
      await within(GRACE_MS, this.#ended);
      this.#signal(signal);
    }
    await this.#ended;
  }

  async #follow(child: ChildProcess): Promise<void> {
    const drained = new Promise((resolve) => child.once('close', resolve));
    const fate = await new Promise<string>((resolve) => {
      child.on('error', (error) => resolve(error.message));
      child.once('exit', (status, signal) =>
        resolve(signal ? `it was ended by ${signal}` : `it exited with status ${status}`),
      );
    });
    this.fate ??= fate;
    this.#signal('SIGKILL');
    this.#child = undefined;
    // A child that left the group may hold the pipes for ever.
    await within(GRACE_MS, drained);
    for (const stream of child.stdio) stream?.destroy();
    this.onclose?.();
  }

  #receive(chunk: Buffer): void {
    try {
      this.#buffer.append(chunk);
    } catch (error) {
      this.fate ??= `it sent too long a message (${messageOf(error)})`;
      this.#signal('SIGKILL');
    }
    for (;;) {
      try {
        const message = this.#buffer.readMessage();
        if (!message) return;
        this.onmessage?.(message);
      } catch {
        // Servers log to stdout by mistake.
      }
    }
  }

  #signal(signal: NodeJS.Signals): void {
    if (this.#child?.pid) signalGroup(this.#child.pid, signal);
  }
}
