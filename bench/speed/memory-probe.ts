// Preloaded into a worker, with --expose-gc, so that the product needs no hook of its own. Node loads it into the
// workflows' thread as well, which has a heap of its own.
import { BroadcastChannel, isMainThread } from 'node:worker_threads';

const threads = new BroadcastChannel('collect');
threads.unref();

async function report(): Promise<void> {
  const workflowHeap = await new Promise<number>((resolve) => {
    threads.onmessage = (event) => resolve((event as { data: number }).data);
    threads.postMessage('collect');
  });
  globalThis.gc?.();
  const usage = process.memoryUsage();
  process.send?.({ ...usage, heapUsed: usage.heapUsed + workflowHeap });
}

if (isMainThread) {
  process.on('message', () => void report());
} else {
  threads.onmessage = (): void => {
    globalThis.gc?.();
    threads.postMessage(process.memoryUsage().heapUsed);
  };
}
