const FENCE = /^[\s>]*(`{3,}|~{3,})(.*)/;
const CODE_SPAN = /``.*?``|`[^`]*`/g;
const MENTION = /(?<=^|[\s(])@((?:\\ |\S){1,1024})/g;

/** The paths and globs after an `@`, other than in code. Many name no file: people and packages are written so too. */
export function mentionsIn(text: string): string[] {
  const mentions = new Set<string>();
  let open: string | undefined;
  for (const line of text.split('\n')) {
    const [, fence, rest = ''] = FENCE.exec(line) ?? [];
    if (open) {
      if (fence?.startsWith(open) && rest.trim() === '') open = undefined;
    } else if (fence && !rest.includes('`')) {
      open = fence;
    } else {
      for (const [, path = ''] of line.replace(CODE_SPAN, '`').matchAll(MENTION))
        mentions.add(path.replace(/[.,;:!?)"']+$/, '').replaceAll('\\ ', ' '));
    }
  }
  mentions.delete('');
  return [...mentions];
}
