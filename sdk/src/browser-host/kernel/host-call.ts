// Carries out host calls in a browser's document. A browser will not say where a redirect leads,
// but it checks every hop against the content security policy before sending. So a vat's requests
// are made from an empty iframe whose policy names the allowed hosts, and which lasts while any of
// those requests is under way.

import type { ConfinedFetch, Outgoing } from '../../host/host-call-fetch.ts';
import { hostCall } from '../../host/host-call.ts';
import type { Platform } from '../../host/platform.ts';

/**
 * Matches the hosts that a policy can name exactly: those with no wildcard, no IPv6 address and no
 * character that would end a source expression.
 */
const NAMEABLE_HOST = /^[a-z\d-]+(?:\.[a-z\d-]+)*$/;

interface Frame {
  element: HTMLIFrameElement;
  window: Window;
  requestCount: number;
}

const frames = new Map<string, Frame>();

function openFrame(policy: string): Frame {
  const element = document.documentElement.appendChild(document.createElement('iframe'));
  const window = element.contentWindow;
  if (!window) {
    element.remove();
    throw new Error('the browser has no room for another request');
  }
  const meta = window.document.createElement('meta');
  meta.httpEquiv = 'Content-Security-Policy';
  meta.content = policy;
  window.document.head.append(meta);
  return { element, window, requestCount: 0 };
}

/** Returns a window that can reach only `hosts`. It may be used until `signal` aborts. */
function borrowWindow(hosts: string[], signal: AbortSignal): Window {
  const sources = hosts.flatMap((host) => [`http://${host}:*`, `https://${host}:*`]);
  const policy = `connect-src ${sources.join(' ')}`;
  const frame = frames.get(policy) ?? openFrame(policy);
  frames.set(policy, frame);
  frame.requestCount += 1;
  signal.addEventListener('abort', () => {
    // The iframe is removed in a later task, because a request in an iframe that is gone would
    // never hear of the abort.
    setTimeout(() => {
      frame.requestCount -= 1;
      if (frame.requestCount > 0) return;
      frames.delete(policy);
      frame.element.remove();
    });
  });
  return frame.window;
}

/** A browser gives the same error for every failure, so the cause has to be found out. */
async function fetchExplained(window: Window, url: URL, init: Outgoing): Promise<Response> {
  let wasRefused = false;
  // The event names the URL that was asked for, not the one that was refused.
  const onViolation = ({ blockedURI }: SecurityPolicyViolationEvent): void => {
    wasRefused ||= blockedURI === url.href || blockedURI === url.origin;
  };
  window.addEventListener('securitypolicyviolation', onViolation, { signal: init.signal });

  async function explain(): Promise<string> {
    await new Promise((resolve) => setTimeout(resolve));
    // Without CORS an answer cannot be read, but it shows that the server is there.
    const probe = { ...init, method: 'HEAD', mode: 'no-cors', body: null, integrity: '' } as const;
    const answer = wasRefused
      ? undefined
      : await window.fetch(url, { ...probe, headers: {} }).catch(() => undefined);
    if (wasRefused) {
      return `${url.host} answered with a redirect to a host that is not in this vat's network.allowedHosts`;
    }
    if (!answer) return `${url.host} cannot be reached, or redirects without end`;
    if (init.integrity) return `the answer of ${url.host} fails the integrity check, or CORS`;
    if (answer.type !== 'opaque') return `${url.host} did not answer the request`;
    return (
      `${url.host} can be reached, but its CORS headers do not allow this request from ` +
      `${location.origin}, which has no host permission for it`
    );
  }

  try {
    return await window.fetch(url, init);
  } catch (cause) {
    throw new Error(init.signal.aborted ? 'it was aborted' : await explain(), { cause });
  }
}

const fetchInFrame: ConfinedFetch = (url, init, allowedHosts) => {
  const hosts = allowedHosts.filter((host) => NAMEABLE_HOST.test(host));
  if (!hosts.includes(url.hostname)) return undefined;
  return fetchExplained(borrowWindow(hosts, init.signal), url, init);
};

export const browserHostCall: Platform['hostCall'] = (call, signal) =>
  hostCall(call, signal, fetchInFrame);
