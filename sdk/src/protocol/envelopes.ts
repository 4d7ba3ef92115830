// Labelled envelopes on a stream: each frame is the JSON text of one `{ label, content }`, and
// each label has a handler. A frame that reaches no handler, or whose handler throws (as it
// should on content of the wrong shape), goes to `onError` with the reason.

import { toFrame } from './frame-size.ts';
import { messageOf } from './message-of.ts';
import { openStream, type Port, type StreamEvents } from './stream.ts';

export interface Envelope {
  label: string;
  content: unknown;
}

export type Handlers<In extends Envelope> = {
  [Each in In as Each['label']]?: (content: Each['content']) => void;
};

export interface ChannelEvents<In extends Envelope> extends Omit<StreamEvents, 'onData'> {
  handlers: Handlers<In>;
}

export interface Channel<Out extends Envelope> {
  /**
   * Sends an envelope without blocking. Throws, having sent nothing, if the envelope has no JSON
   * form or is too long.
   */
  send: (envelope: Out) => void;
  /** Ends the channel once every envelope sent so far has gone out. */
  close: () => void;
  /** Ends the channel at once, and tells the other end why. */
  abort: (reason: string) => void;
}

function parseEnvelope(text: string): Envelope {
  const value: unknown = JSON.parse(text);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new Error('it is not an object');
  }
  if (!('label' in value) || typeof value.label !== 'string') throw new Error('it has no label');
  if (!('content' in value)) throw new Error('it has no content');
  return value as Envelope;
}

export function openChannel<In extends Envelope, Out extends Envelope>(
  port: Port,
  { handlers, onError, onEnd }: ChannelEvents<In>,
): Channel<Out> {
  const byLabel = handlers as Record<string, ((content: unknown) => void) | undefined>;

  function onData(text: string): void {
    let envelope: Envelope;
    try {
      envelope = parseEnvelope(text);
    } catch (error) {
      onError(`not an envelope: ${messageOf(error)}`);
      return;
    }
    const { label, content } = envelope;
    const handler = Object.hasOwn(byLabel, label) ? byLabel[label] : undefined;
    if (!handler) {
      onError(`no handler for the label ${JSON.stringify(label)}`);
      return;
    }
    try {
      handler(content);
    } catch (error) {
      onError(`envelope ${JSON.stringify(label)}: ${messageOf(error)}`);
    }
  }

  const { send, close, abort } = openStream(port, { onData, onError, onEnd });
  return {
    send({ label, content }) {
      send(toFrame({ label, content: content ?? null }));
    },
    close,
    abort,
  };
}
