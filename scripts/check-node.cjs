// Runs before the other scripts, in syntax that any Node reads: an old one would fail on theirs with a riddle.
var oldest = require('../package.json').engines.node.replace('>=', '');
var version = process.versions.node;

function isBefore(other) {
  return version.localeCompare(other, 'en', { numeric: true }) < 0;
}

function refuse(need) {
  console.error(need + ', and this is Node ' + version + '. Install a newer one from https://nodejs.org.');
  process.exit(1);
}

// The test runner asks for more than Holdfast does.
if (process.argv[2] === 'test' && (isBefore('20.19') || (!isBefore('21') && isBefore('22.12')))) {
  refuse("Holdfast's tests need Node 20.19, or 22.12 or later");
}
if (isBefore(oldest)) refuse('Holdfast needs Node ' + oldest + ' or later');
