// Preloaded into a worker, with --expose-gc, so that the product needs no hook of its own.
process.on('message', () => {
  globalThis.gc?.();
  process.send?.(process.memoryUsage());
});
