// An MCP server that puts what happens to it on the ledger. `http` as its argument serves streamable HTTP.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { CallToolRequestSchema, ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';

const { WORLD } = process.env;
const [mode, port = 0] = process.argv.slice(2);
const note = (line, file = 'ledger') => appendFileSync(`${WORLD}/${file}`, `${line}\n`);
const say = (text) => ({ content: [{ type: 'text', text }] });
const tool = (name, more) => ({ name, inputSchema: { type: 'object' }, ...more });

const PAGES = [
  [tool('charge'), tool('lookup', { annotations: { readOnlyHint: true } })],
  [
    tool('odd.name', { inputSchema: { type: 'object', properties: { 'a b': { type: 'int' } } } }),
    tool('broken', { inputSchema: { type: 'string' } }),
  ],
];

let http;

async function call({ params: { name, arguments: args } }, { signal, requestInfo }) {
  note(name);
  const isRepeat = args.once && existsSync(`${WORLD}/${args.once}`);
  if (args.once) writeFileSync(`${WORLD}/${args.once}`, '');
  const act = isRepeat ? undefined : args.act;
  if (act === 'die') process.kill(process.pid, 'SIGKILL');
  if (act === 'drop') http.closeAllConnections();
  if (act === 'throw') throw new Error('No such card.');
  if (act === 'hang' || act === 'drop') await once(signal, 'abort').then(() => note('aborted'));
  if (act === 'ponder') await sleep(2500);
  if (act === 'env') return say(JSON.stringify(process.env));
  if (act === 'login') return say(requestInfo.headers.authorization);
  if (act === 'flood') return say(`start${'x'.repeat(200_000)}end`);
  return say(JSON.stringify(args));
}

async function serve(transport) {
  const server = new Server({ name: 'fixture', version: '1' }, { capabilities: { tools: {} } });
  server.setRequestHandler(ListToolsRequestSchema, ({ params }) =>
    params?.cursor ? { tools: PAGES[1] } : { tools: PAGES[0], nextCursor: 'next' },
  );
  server.setRequestHandler(CallToolRequestSchema, call);
  await server.connect(transport);
  return transport;
}

note(process.pid, 'pids');
if (mode === 'stubborn') {
  process.on('SIGTERM', () => {});
  note(spawn('sleep', ['100']).pid, 'pids');
  console.log('Not JSON.');
}
if (mode === 'http') {
  const sessions = new Map();
  const open = async () => {
    const id = randomUUID();
    sessions.set(id, await serve(new StreamableHTTPServerTransport({ sessionIdGenerator: () => id })));
    return sessions.get(id);
  };
  const handle = async (request, response) => {
    const id = request.headers['mcp-session-id'];
    const transport = id ? sessions.get(id) : await open();
    if (transport) await transport.handleRequest(request, response);
    else response.writeHead(404).end();
  };
  http = createServer((request, response) => void handle(request, response));
  http.listen(Number(port), '127.0.0.1', () => console.log(`port ${http.address().port}.`));
} else {
  await serve(new StdioServerTransport());
}
