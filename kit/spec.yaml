# Runs Holdfast in a Docker sandbox. See docs/sandbox.md. Docker has not run this kit yet.
schemaVersion: '2'
kind: sandbox
name: holdfast
displayName: Holdfast
description: A durable agent runtime. A crash loses nothing and repeats nothing.
licenses: [MIT]

# Holdfast is in no registry, so the image is one that you build from this folder's Dockerfile.
args:
  image:
    default: holdfast-sandbox:latest
    description: The image built from kit/Dockerfile.

sandbox:
  image: ${{ kit.args.image }}
  entrypoint: [holdfast]

agentInstructions:
  filename: AGENTS.md
  content: |
    You are in a Docker sandbox. The workspace is at the same path as on the host, and sudo needs no password.
    Only the hosts that the sandbox allows can be reached.

permissions:
  network:
    allow: ['api.anthropic.com:443']

credentials:
  - service: anthropic
    description: The key for the model.
    required: true
    apiKey:
      name: ANTHROPIC_API_KEY
      proxyManaged: true
      inject:
        - domain: api.anthropic.com
          header: x-api-key
          format: '%s'

environment:
  variables:
    HOLDFAST_HOME: /home/agent/.local/state/holdfast
    # The model is reached through the sandbox's proxy, which Node's fetch uses only when told to.
    NODE_USE_ENV_PROXY: '1'

# The store and Temporal's database, so that runs outlast the sandbox.
volumes:
  - path: /home/agent/.local/state/holdfast
