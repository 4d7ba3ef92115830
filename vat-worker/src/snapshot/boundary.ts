// What passes between the driver, which runs in the worker, and the guest, which runs in QuickJS.
// Both are part of one build. All data crosses as JSON text, so every string survives.

import type { Crank, Delivery, Start } from '#protocol';
import type { Primitives, UrlParts } from '../endowments/primitives.ts';

export type Input = Exclude<Delivery, 'ping'> | { start: Start };

export interface Output {
  crank: Crank;
  wantsSweep: boolean;
}

/** The functions that the driver calls. */
export interface Guest {
  begin: (inputJson: string, bundleJson?: string) => void;
  /**
   * Tells the guest that no promise job is left. Returns the `Output` as JSON if the crank has
   * ended.
   */
  quiescent: () => string | undefined;
  rejected: (reason: unknown) => void;
}

/** The guest's requests that have no data and no answer. They are too frequent to send as JSON. */
export const Signal = { pauseMeter: 0, resumeMeter: 1, waiveJob: 2, collectGarbage: 3 } as const;

export interface DecoderOptions {
  encoding: string;
  fatal: boolean;
  ignoreBOM: boolean;
}

/** `isBetweenCharacters` says that a fresh decoder could take over from here. */
export type Decoded = { text: string; isBetweenCharacters: boolean } | null;

/** The guest's calls to the driver. Bytes are in base64, and `null` stands for "there is none". */
export interface HostCalls {
  get: (key: string) => string | null;
  getNextKey: (priorKey: string) => string | null;
  set: (key: string, value: string) => null;
  delete: (key: string) => null;
  randomBytes: (count: number) => string;
  parseUrl: (input: string, base: string | null) => UrlParts | null;
  changeUrl: Primitives['changeUrl'];
  nameEncoding: (label: string) => string | null;
  encodeText: (text: string) => string;
  decodeText: (bytes: string, options: DecoderOptions, stream: boolean) => Decoded;
}

/**
 * The guest's only way to reach the driver. A number is a `Signal`, and a string is the JSON of a
 * call's name followed by its arguments.
 */
export type Host = (request: number | string) => string | undefined;

/** What QuickJS calls the guest's own script, and all code that is evaluated at run time. */
export const GUEST_SCRIPT = 'vat-worker.js';
export const EVALUATED_SCRIPT = '<input>';
