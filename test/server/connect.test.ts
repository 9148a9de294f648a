import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { createServer as createHttp2Server } from 'node:http2';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { NativeConnection } from '@temporalio/worker';
import { describe, expect, it, onTestFinished } from 'vitest';
import { connectClient } from '../../src/server/connect.js';
import { resolveTarget } from '../../src/server/target.js';
import { sharedServer } from '../support/temporal.js';
import { listenOn, sandbox } from './support.js';

const targetFor = (settings) => resolveTarget({ env: { ...sandbox().env, ...settings } });

describe('connectClient', () => {
  it('gives a client with the options asked for, whose target also suits a worker', async () => {
    const target = await targetFor({ TEMPORAL_ADDRESS: sharedServer().address });
    const client = await connectClient(target, { identity: 'tester' });
    onTestFinished(() => client.connection.close());
    const workflowId = randomUUID();
    const handle = await client.workflow.start('idle', { workflowId, taskQueue: workflowId });
    const { events } = await handle.fetchHistory();
    expect(events[0].workflowExecutionStartedEventAttributes.identity).toBe('tester');

    const native = await NativeConnection.connect(target.connectionOptions);
    onTestFinished(() => native.close());
    const { namespaceInfo } = await native.workflowService.describeNamespace({ namespace: target.namespace });
    expect(namespaceInfo.name).toBe('default');
  });

  it('names a missing namespace', async () => {
    const target = await targetFor({
      TEMPORAL_ADDRESS: sharedServer().address,
      TEMPORAL_NAMESPACE: 'nowhere',
    });
    await expect(connectClient(target)).rejects.toMatchObject({
      code: 'namespace_not_found',
      message: expect.stringMatching(/"nowhere".*TEMPORAL_NAMESPACE/),
    });
  });

  it.each([7, 16])('explains a key refused with gRPC status %i, without showing it', async (status) => {
    const keys = [];
    const server = createHttp2Server().on('stream', (stream, headers) => {
      keys.push(headers.authorization);
      const reply = { 'content-type': 'application/grpc', 'grpc-status': status, 'grpc-message': 'bad key' };
      stream.respond({ ':status': 200, ...reply }, { endStream: true });
    });
    const target = await targetFor({
      TEMPORAL_ADDRESS: `127.0.0.1:${await listenOn(server)}`,
      TEMPORAL_API_KEY: 'dummy-secret',
      TEMPORAL_TLS: 'false',
    });
    const error = await connectClient(target).catch((thrown) => thrown);
    expect(keys).toContain('Bearer dummy-secret');
    expect(error).toMatchObject({
      code: 'temporal_refused',
      message: expect.stringContaining('TEMPORAL_API_KEY'),
    });
    expect(error.message).not.toContain('dummy-secret');
  });

  it('outwaits an embedded server that stalls, unless it is dead', async () => {
    const [host, port] = sharedServer().address.split(':');
    const stallingOnce = async (pid) => {
      let connections = 0;
      const relay = createServer((socket) => {
        if (connections++ === 0) socket.on('error', () => {}).resume();
        else pipeline(socket, connect(Number(port), host), socket, () => {});
      });
      const target = await targetFor({ TEMPORAL_ADDRESS: `127.0.0.1:${await listenOn(relay)}` });
      return connectClient({ ...target, embedded: { ...sharedServer(), pid } });
    };
    const [client, error] = await Promise.all([
      stallingOnce(sharedServer().pid),
      stallingOnce(spawnSync('true').pid).catch((thrown) => thrown),
    ]);
    onTestFinished(() => client.connection.close());
    expect((await client.workflow.count('WorkflowId = "none"')).count).toBe(0);
    expect(error).toMatchObject({
      code: 'temporal_unreachable',
      message: expect.stringContaining('server start'),
    });
  });

  it('gives up on a port that hangs up, one that is silent and a server that never replies', async () => {
    const servers = [
      createServer((socket) => socket.destroy()),
      createServer((socket) => socket.on('error', () => {}).resume()),
      createHttp2Server().on('stream', (stream) => stream.on('error', () => {})),
    ];
    await Promise.all(
      servers.map(async (server) => {
        const address = `127.0.0.1:${await listenOn(server)}`;
        await expect(connectClient(await targetFor({ TEMPORAL_ADDRESS: address }))).rejects.toMatchObject({
          code: 'temporal_unreachable',
          message: expect.stringMatching(new RegExp(`${address}.*TEMPORAL_ADDRESS`)),
        });
      }),
    );
  });
});
