export type Language = 'bash' | 'zsh' | 'node' | 'python';

const DESCRIPTION = 'Repeat a message. Replace this with what the tool does, and when to use it.';

/** A tool that runs as written. `name` goes in unquoted, so it must be a plain word. */
export function scaffold(language: Language, name: string): string {
  if (language === 'node') return node(name);
  return language === 'python' ? python(name) : shell(language, name);
}

function shell(program: string, name: string): string {
  return String.raw`#!/usr/bin/env ${program}
set -euo pipefail

if [[ "$(printenv TOOLBOX_ACTION)" == describe ]]; then
  cat <<'END'
name: ${name}
description: ${DESCRIPTION}
message: string the text to repeat
END
  exit
fi

# Each argument arrives as "name: value". Any other line continues the value before it.
message='' current=''
while IFS= read -r line || [[ -n "$line" ]]; do
  case "$line" in
    'message: '*) current=message message="${'$'}{line#*: }" ;;
    *) case "$current" in
      message) message+=$'\n'"$line" ;;
    esac ;;
  esac
done

# The model gets what you print. Exit with a status other than 0 to report a failure.
printf 'You said: %s\n' "$message"
`;
}

function node(name: string): string {
  return `#!/usr/bin/env node
// This runs as CommonJS or as an ES module. Load what you need with \`await import('node:fs')\`.

const description = {
  name: '${name}',
  description: '${DESCRIPTION}',
  inputSchema: {
    type: 'object',
    properties: { message: { type: 'string', description: 'the text to repeat' } },
    required: ['message'],
    additionalProperties: false,
  },
};

// The model gets what you print. Throw, or set process.exitCode, to report a failure.
async function execute({ message }) {
  console.log(\`You said: \${message}\`);
}

async function main() {
  if (process.env.TOOLBOX_ACTION === 'describe') return console.log(JSON.stringify(description));
  const { json } = await import('node:stream/consumers');
  await execute(await json(process.stdin));
}

main();
`;
}

function python(name: string): string {
  return `#!/usr/bin/env python3
import json
import os
import sys

DESCRIPTION = {
    "name": "${name}",
    "description": "${DESCRIPTION}",
    "inputSchema": {
        "type": "object",
        "properties": {"message": {"type": "string", "description": "the text to repeat"}},
        "required": ["message"],
        "additionalProperties": False,
    },
}


# The model gets what you print. Raise, or call sys.exit(1), to report a failure.
def execute(message):
    print(f"You said: {message}")


if os.environ.get("TOOLBOX_ACTION") == "describe":
    print(json.dumps(DESCRIPTION))
else:
    sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    execute(**json.load(sys.stdin.buffer))
`;
}
