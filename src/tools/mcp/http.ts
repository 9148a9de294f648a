import {
  isJSONRPCRequest,
  type JSONRPCMessage,
  SdkHttpError,
  StreamableHTTPClientTransport,
} from '@modelcontextprotocol/client';
import { getGlobalDispatcher } from 'undici';
import { hasCode } from '../../base/errors.js';
import { within } from '../../base/time.js';
import type { HttpEndpoint } from './config.js';

export const DROPPED = { code: -32000, message: 'the connection dropped before it answered' };

const NEVER_CONNECTED = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'UND_ERR_CONNECT_TIMEOUT'];
const GOODBYE_MS = 500;

type SendOptions = Parameters<StreamableHTTPClientTransport['send']>[1];

export class HttpTransport extends StreamableHTTPClientTransport {
  constructor({ url, headers }: HttpEndpoint) {
    super(new URL(url), { requestInit: { headers, dispatcher: patientDispatcher() } });
  }

  /** A request whose stream ends would otherwise wait for its time-out. A second answer to one is ignored. */
  override send(message: JSONRPCMessage, options?: SendOptions): Promise<void> {
    if (!isJSONRPCRequest(message)) return super.send(message, options);
    const onRequestStreamEnd = (): void =>
      this.onmessage?.({ jsonrpc: '2.0', id: message.id, error: DROPPED });
    return super.send(message, { ...options, onRequestStreamEnd });
  }

  override async close(): Promise<void> {
    await within(GOODBYE_MS, this.terminateSession()).catch(() => {});
    await super.close();
  }
}

/** Node's `fetch` gives up on a server that is silent for five minutes, and a call has a time-out of its own. */
function patientDispatcher(): RequestInit['dispatcher'] {
  return getGlobalDispatcher().compose(
    (dispatch) => (options, handler) => dispatch({ ...options, headersTimeout: 0, bodyTimeout: 0 }, handler),
  ) as unknown as RequestInit['dispatcher'];
}

/** Whether the error shows that the server did not take up the request, as when it has forgotten the session. */
export function wasTurnedAway(error: unknown): boolean {
  if (error instanceof SdkHttpError) return error.status >= 400 && error.status < 500 && error.status !== 408;
  return error instanceof Error && hasCode(error.cause, ...NEVER_CONNECTED);
}
