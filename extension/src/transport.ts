// The entry point of transport.js, which the offscreen document loads when remote comms are on.

export { startTransport } from '#browser-host/transport';
