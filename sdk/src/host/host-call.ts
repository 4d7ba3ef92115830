// Carries out a vat's `fetch` or `crypto.subtle` call, on any host that has those two. Nothing in
// a request is trusted, and whatever goes wrong is an outcome for the vat, never a rejection.

import { type HostCall, type HostOutcome, messageOf } from '../protocol/index.ts';
import { type ConfinedFetch, fetchForVat } from './host-call-fetch.ts';
import { subtleForVat } from './host-call-subtle.ts';

export async function hostCall(
  { request, allowedHosts, maxBytes }: HostCall,
  signal: AbortSignal,
  confinedFetch?: ConfinedFetch,
): Promise<HostOutcome> {
  try {
    if ('subtle' in request) return { ok: await subtleForVat(request.subtle, maxBytes) };
    const options = { allowedHosts, maxBytes, signal, confinedFetch };
    return { ok: await fetchForVat(request.fetch, options) };
  } catch (error) {
    // As on the web, a fetch fails with a TypeError whatever the cause.
    if ('fetch' in request) {
      return { error: { name: 'TypeError', message: `fetch failed: ${messageOf(error)}` } };
    }
    const name = error instanceof Error ? error.name : 'OperationError';
    // Chromium gives no message when, say, a decryption fails.
    return { error: { name, message: messageOf(error) || 'the cryptographic operation failed' } };
  }
}
