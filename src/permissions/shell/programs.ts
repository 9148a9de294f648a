/** How a program may be used so that it only reads. An option that is not listed is not allowed. */
export interface Usage {
  /** Letters, which may be run together and followed by a number. */
  short?: string;
  /** Options in full, with or without `=value`. */
  long?: string;
  /** What its operands are, if not all paths. */
  operands?: 'text' | 'pattern, then paths' | 'lines, then paths' | 'one path' | 'files' | 'none';
}

const SEARCH = `--color --count --context --after-context --before-context --files-with-matches --fixed-strings
  --files-without-match --ignore-case --invert-match --line-number --max-count --only-matching --quiet --word-regexp`;

const GIT_HISTORY: Usage = {
  short: 'bMnpsSGuUwz',
  long: `--abbrev-commit --after --all --author --before --cached --check --color --date --decorate --diff-filter
    --exit-code --first-parent --follow --format --graph --grep --ignore-all-space --max-count --merges --name-only
    --name-status --no-color --no-ext-diff --no-merges --no-patch --numstat --oneline --patch --pretty --quiet --reverse
    --shortstat --since --staged --stat --summary --unified --until --word-diff`,
};

/** Left out on purpose: every option that writes, runs a program, follows links or reads names from a file. */
export const READ_ONLY: Readonly<Record<string, Usage>> = {
  basename: { operands: 'text' },
  cat: { short: 'AbeEnstTv', long: '--number' },
  cd: {},
  cut: { short: 'bcdfs' },
  diff: { short: 'bBiquUwy', long: '--brief --color --unified', operands: 'files' },
  dirname: { operands: 'text' },
  du: { short: 'abcdhkms', long: '--max-depth' },
  echo: { operands: 'text' },
  false: { operands: 'text' },
  file: { short: 'bi', long: '--mime --mime-type' },
  find: {
    long: `-a -and -empty -executable -iname -ipath -iregex -ls -maxdepth -mindepth -mmin -mtime -name -newer -not -o
      -or -path -perm -print -print0 -printf -prune -quit -regex -size -type`,
  },
  grep: {
    short: 'aABcCeEFhHiIlLmnoPqrsvwxz',
    long: `${SEARCH} --exclude --exclude-dir --extended-regexp --include --recursive`,
    operands: 'pattern, then paths',
  },
  head: { short: 'cnqv', long: '--bytes --lines' },
  ls: { short: 'aAcCdFghiklnoprRsStu', long: '--all --color --group-directories-first --human-readable' },
  nl: { short: 'abw' },
  printf: { operands: 'text' },
  pwd: { operands: 'text' },
  rg: {
    short: 'aABcCeFgHiIlmnNoPqsStTuUvwx',
    long: `${SEARCH} --files --glob --hidden --json --multiline --no-heading --no-ignore --smart-case --type`,
    operands: 'pattern, then paths',
  },
  sed: { short: 'n', operands: 'lines, then paths' },
  sort: { short: 'bdfghknrstuV', long: '--numeric-sort --reverse --unique' },
  stat: { short: 'c', long: '--format' },
  tail: { short: 'cnqv', long: '--bytes --lines' },
  tr: { operands: 'text' },
  tree: { short: 'adfFhiILP', long: '--dirsfirst --gitignore' },
  true: { operands: 'text' },
  uniq: { short: 'cdiu', operands: 'one path' },
  wc: { short: 'clLmw', long: '--bytes --chars --lines --words' },
  which: { short: 'a' },
  'git blame': { short: 'eLlsw', long: '--date --porcelain' },
  'git branch': { short: 'arv', long: '--all --list --remotes --show-current --verbose', operands: 'none' },
  'git diff': GIT_HISTORY,
  'git log': GIT_HISTORY,
  'git ls-files': { short: 'cdmosz', long: '--cached --deleted --exclude-standard --modified --others' },
  'git rev-parse': { long: '--abbrev-ref --git-dir --is-inside-work-tree --short --show-toplevel --verify' },
  'git show': GIT_HISTORY,
  'git status': {
    short: 'bsuvz',
    long: '--branch --ignored --porcelain --short --untracked-files -uall -uno',
  },
};
