// The entry point of a vat's dedicated worker. The first message brings the port to the kernel.

import './lockdown.ts';
import { makeV8Engine } from './engine.ts';
import { supervise } from './supervisor.ts';

const engine = makeV8Engine({
  // The lowest priority puts this task behind the one in which Chromium reports unhandled
  // rejections. A task costs a fraction of a message on a port, and a worker's scheduler never
  // throttles it.
  waitUntilQuiescent: () => scheduler.postTask(() => undefined, { priority: 'background' }),
  onUnhandledRejection(listener) {
    addEventListener('unhandledrejection', (event) => {
      event.preventDefault();
      listener(event.reason);
    });
  },
});

addEventListener(
  'message',
  ({ ports: [port] }) => {
    if (!port) throw new Error("a vat worker's first message must carry a port");
    supervise(port, engine, () => {
      close();
    });
  },
  { once: true },
);
