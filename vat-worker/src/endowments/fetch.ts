// `fetch`, with its classes. It only describes a request: the host checks it and sends it, and the
// whole response comes back in one delivery.

import type { FetchResult } from '#protocol/host-call-wire';
import type { Abort } from './abort.ts';
import { makeBodies } from './body.ts';
import { Headers } from './headers.ts';
import type { Powers } from './powers.ts';
import { makeRequest } from './request.ts';
import { makeResponse } from './response.ts';
import type { Urls } from './url.ts';
import { errorFromHost } from './webidl.ts';

export function makeFetch({ primitives, pending }: Powers, urls: Urls, abort: Abort) {
  const bodies = makeBodies(primitives, urls);
  const { Request, prepare } = makeRequest(bodies, urls, abort);
  const { Response, receive } = makeResponse(bodies, urls);

  const send = ({ url, init, signal }: ReturnType<typeof prepare>) =>
    new Promise<FetchResult>((resolve, reject) => {
      signal.throwIfAborted();
      const id = pending.callHost({ fetch: { url, init } }, (outcome) => {
        forget();
        if ('ok' in outcome) resolve(outcome.ok as FetchResult);
        else reject(errorFromHost(outcome.error));
      });
      const forget = abort.onAbort(signal, () => {
        pending.cancel(id);
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- The vat chose it.
        reject(signal.reason);
      });
    });

  return {
    fetch: async (...args: Parameters<typeof prepare>) => receive(await send(prepare(...args))),
    Request,
    Response,
    Headers,
  };
}
