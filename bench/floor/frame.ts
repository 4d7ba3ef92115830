// A frame from another site, and so in another process, that starts a worker for each message.

onmessage = ({ data, ports }: MessageEvent<string>) => {
  new Worker('worker.js', { type: 'module' }).postMessage(data, [...ports]);
};
