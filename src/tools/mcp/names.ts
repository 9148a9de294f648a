import { sha256 } from '../../base/hash.js';

const MAX_LENGTH = 64;
const DIGEST_LENGTH = 8;
/** In a name that must be cut, this leaves room for the tool's own. */
const SERVER_LENGTH = 24;

interface Named {
  server: string;
  tool: string;
}

/** Gives distinct tools distinct names that the API accepts. One that needs no change is never displaced. */
export function withApiNames<T extends Named>(tools: T[]): (T & { name: string })[] {
  const exact = new Set(tools.map(({ server, tool }) => joined(server, tool)));
  const taken = new Set<string>();
  return tools.map((each) => {
    const [server, tool] = [cleaned(each.server), cleaned(each.tool)];
    let name = joined(server, tool);
    const stem = name.length > MAX_LENGTH ? joined(server.slice(0, SERVER_LENGTH), tool) : name;
    const isFree = (): boolean =>
      !taken.has(name) && (name === joined(each.server, each.tool) || !exact.has(name));
    for (let round = 0; name.length > MAX_LENGTH || !isFree(); round++) {
      const digest = sha256(JSON.stringify([each.server, each.tool, round])).slice(0, DIGEST_LENGTH);
      name = `${stem.slice(0, MAX_LENGTH - DIGEST_LENGTH - 1)}-${digest}`;
    }
    taken.add(name);
    return { ...each, name };
  });
}

function joined(server: string, tool: string): string {
  return `mcp__${server}__${tool}`;
}

function cleaned(name: string): string {
  return name.replace(/[^\w-]/g, '_');
}
