// The browser's transport. An extension bundles it apart from the rest, as transport.js, which the
// offscreen document loads only when remote comms are on.

import type { StartTransport } from '../protocol/index.ts';
import { startTransport as startLibp2p } from '../transport/libp2p-transport.ts';

export const startTransport: StartTransport = async (settings, events) => {
  if (settings.listenAddresses.length > 0) {
    throw new Error('a browser cannot listen: leave out directListenAddresses, and name a relay');
  }
  return startLibp2p(settings, events);
};
