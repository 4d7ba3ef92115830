// The host's services: plain objects whose methods vats may call. Every call gets an outcome,
// and only what the embedder wrote as a method can be reached.

import { invalidArgument } from '../client/error.ts';
import { kser, kunser } from '../client/marshal.ts';
import {
  builtInServiceNames,
  messageOf,
  type Service,
  type ServiceCall,
  type ServiceOutcome,
} from '../protocol/index.ts';

export type RegisterService = (
  name: string,
  object: object,
  options?: { systemOnly?: boolean },
) => void;

export interface Services {
  register: RegisterService;
  call: (call: ServiceCall) => Promise<ServiceOutcome>;
}

const LANGUAGE_PROTOTYPES: unknown[] = [null, Object.prototype, Function.prototype];

type Method = (...args: unknown[]) => unknown;

/** Finds a method by its property descriptor, so that a vat cannot run a getter. */
function findMethod(object: object, name: string): Method | undefined {
  if (name === 'constructor') return undefined;
  let owner: unknown = object;
  while (!LANGUAGE_PROTOTYPES.includes(owner)) {
    const found = Object.getOwnPropertyDescriptor(owner, name);
    if (found) return typeof found.value === 'function' ? (found.value as Method) : undefined;
    owner = Object.getPrototypeOf(owner);
  }
  return undefined;
}

export function makeServices(onRegistered: (service: Service) => void): Services {
  const objects = new Map<string, object>();

  function invoke({ service, methargs }: ServiceCall): unknown {
    const label = `service ${JSON.stringify(service)}`;
    const message = kunser(methargs);
    const [name, args] = Array.isArray(message) ? (message as unknown[]) : [];
    if (typeof name !== 'string' || !Array.isArray(args)) {
      throw new TypeError(`${label} takes only calls of a method by its name`);
    }
    const object = objects.get(service);
    const method = object && findMethod(object, name);
    if (!method) throw new TypeError(`${label} has no method ${JSON.stringify(name)}`);
    return Reflect.apply(method, object, args);
  }

  return {
    register(name, object, { systemOnly = false } = {}) {
      if (typeof name !== 'string' || name === '') {
        throw invalidArgument("a service's name must be a string that is not empty");
      }
      const label = `service ${JSON.stringify(name)}`;
      if (Object(object) !== object) throw invalidArgument(`${label} must be an object`);
      if (typeof systemOnly !== 'boolean') {
        throw invalidArgument(`${label}: systemOnly must be true or false`);
      }
      if (objects.has(name) || builtInServiceNames.some((builtIn) => builtIn === name)) {
        throw invalidArgument(`there is already a ${label}`);
      }
      objects.set(name, object);
      onRegistered({ name, systemOnly });
    },

    async call(call) {
      let rejected = false;
      let value: unknown;
      try {
        value = await invoke(call);
      } catch (thrown) {
        [rejected, value] = [true, thrown];
      }
      try {
        return { rejected, value: kser(value) };
      } catch (error) {
        const why = `its answer cannot be sent: ${messageOf(error)}`;
        const label = `service ${JSON.stringify(call.service)}`;
        return { rejected: true, value: kser(new TypeError(`${label}: ${why}`)) };
      }
    },
  };
}
