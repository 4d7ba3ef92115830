// The entry point of transport.js, which the offscreen document loads when remote comms are on.

import { startTransport as startLibp2p } from '../../sdk/src/remote/libp2p-transport.ts';
import type { StartTransport } from '../../sdk/src/remote/transport.ts';

export const startTransport: StartTransport = async (settings, events) => {
  if (settings.listenAddresses.length > 0) {
    throw new Error('a browser cannot listen: leave out directListenAddresses, and name a relay');
  }
  return startLibp2p(settings, events);
};
