import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { portWishes } from '../../src/server/ports.js';
import { findTarget, resolveTarget, workflowUrl } from '../../src/server/target.js';
import { sandbox } from './support.js';

// Nothing here connects: a target is only a description.
const PROFILES = `
[profile.default]
namespace = "no-address"
[profile.prod]
address = "temporal.invalid:7000"
namespace = "agents"
api_key = "dummy"
`;

function withProfiles(text = PROFILES) {
  const { env, root } = sandbox();
  writeFileSync(join(root, 'temporal.toml'), text);
  return { ...env, TEMPORAL_CONFIG_FILE: join(root, 'temporal.toml') };
}

describe('the target', () => {
  it('is the cluster in TEMPORAL_ADDRESS, and nothing is started', async () => {
    const env = { ...sandbox().env, TEMPORAL_ADDRESS: 'temporal.invalid:7000', TEMPORAL_API_KEY: '' };
    expect(await resolveTarget({ env })).toEqual({
      address: 'temporal.invalid:7000',
      namespace: 'default',
      connectionOptions: { address: 'temporal.invalid:7000' },
    });
    expect(existsSync(env.HOLDFAST_HOME)).toBe(false);
  });

  it('is a profile only if that names an address', async () => {
    const env = withProfiles();
    expect(await findTarget(env)).toBeUndefined();
    expect(await findTarget({ ...env, TEMPORAL_PROFILE: 'prod', TEMPORAL_ADDRESS: '' })).toMatchObject({
      namespace: 'agents',
      connectionOptions: { address: 'temporal.invalid:7000', apiKey: 'dummy', tls: true },
    });
  });

  it.each([
    [{ TEMPORAL_PROFILE: 'typo' }, 'typo'],
    [{ TEMPORAL_CONFIG_FILE: '/missing/temporal.toml' }, 'does not exist'],
    [{ TEMPORAL_ADDRESS: 'http://temporal.invalid' }, 'host:port'],
    [{ TEMPORAL_ADDRESS: 'temporal.invalid:70000' }, 'host:port'],
  ])('refuses %o', async (settings, reason) => {
    await expect(findTarget({ ...withProfiles(), ...settings })).rejects.toMatchObject({
      code: 'invalid_temporal_settings',
      message: expect.stringContaining(reason),
    });
  });

  it('does not quote a malformed file, which may hold a key', async () => {
    const error = await findTarget(withProfiles('[profile.default]\napi_key = "dummy-secret')).catch(
      (thrown) => thrown,
    );
    expect(error.code).toBe('invalid_temporal_settings');
    expect(error.message).not.toContain('dummy-secret');
  });

  it.each([
    ['[::1]:7000', undefined, undefined],
    ['temporal.invalid', 'https://ui.invalid/', 'https://ui.invalid/namespaces/a.b/workflows/x%2Fy%20z'],
    ['a.b.tmprl.cloud:7233', undefined, 'https://cloud.temporal.io/namespaces/a.b/workflows/x%2Fy%20z'],
    [
      'eu.aws.api.temporal.io:7233',
      undefined,
      'https://cloud.temporal.io/namespaces/a.b/workflows/x%2Fy%20z',
    ],
  ])('links a run on %s', async (address, ui, link) => {
    const settings = { TEMPORAL_ADDRESS: address, TEMPORAL_NAMESPACE: 'a.b', HOLDFAST_TEMPORAL_UI_URL: ui };
    expect(workflowUrl(await findTarget({ ...sandbox().env, ...settings }), 'x/y z')).toBe(link);
  });
});

describe('the ports to try', () => {
  const last = { grpc: 1, ui: 2, http: 3 };
  it.each([
    [undefined, undefined, { grpc: [7233, 0], ui: [8233, 0], http: [0] }],
    [undefined, last, { grpc: [1, 7233, 0], ui: [2, 8233, 0], http: [3, 0] }],
    ['0', undefined, { grpc: [0], ui: [0], http: [0] }],
    ['9000', last, { grpc: [9000], ui: [2, 0], http: [3, 0] }],
  ])('with HOLDFAST_TEMPORAL_PORT=%s after %o', (port, before, wishes) => {
    expect(portWishes({ HOLDFAST_TEMPORAL_PORT: port }, before)).toEqual(wishes);
  });

  it.each(['abc', '-1', '65536', '1.5'])('refuse %s', (port) => {
    expect(() => portWishes({ HOLDFAST_TEMPORAL_PORT: port }, undefined)).toThrow('HOLDFAST_TEMPORAL_PORT');
  });
});
