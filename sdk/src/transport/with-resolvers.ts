// Node 20 lacks `Promise.withResolvers`, which a queue under libp2p's peer store calls. Only the
// kernel's thread and the relay's process load this, never an embedder's own thread.

if (!('withResolvers' in Promise)) {
  Object.defineProperty(Promise, 'withResolvers', {
    configurable: true,
    writable: true,
    value() {
      const settlers = {};
      const promise = new Promise((resolve, reject) => {
        Object.assign(settlers, { resolve, reject });
      });
      return { promise, ...settlers };
    },
  });
}
