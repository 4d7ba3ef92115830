// Reports what a vat can see of the world, by every route to a global that JavaScript offers.

import { Far } from '@endo/far';

/** Every object that can be reached from `roots` by properties, accessors and prototypes. */
function reachableFrom(roots) {
  const paths = new Map();
  const visit = (value, path) => {
    if (Object(value) === value && !paths.has(value)) paths.set(value, path);
  };
  for (const [name, root] of Object.entries(roots)) visit(root, name);
  for (const [object, path] of paths) {
    visit(Object.getPrototypeOf(object), `${path}.__proto__`);
    for (const key of Reflect.ownKeys(object)) {
      const { value, get, set } = Object.getOwnPropertyDescriptor(object, key);
      // SES turns some data properties into accessors, and keeps the value on the getter.
      for (const part of [value, get, set]) visit(part, `${path}.${String(key)}`);
    }
  }
  return paths;
}

function attempt(action) {
  try {
    return action();
  } catch (error) {
    return error;
  }
}

export function buildRootObject(vatPowers, parameters, baggage) {
  const functionRoutes = {
    plain: function () {},
    async: async () => {},
    generator: function* () {},
    console: console.log,
    logger: vatPowers.logger.log,
    exitVat: vatPowers.exitVat,
    harden,
    baggage: baggage.get,
    VatData: VatData.makeKindHandle,
    HandledPromise,
  };
  const given = () => ({
    globalThis,
    vatPowers,
    parameters,
    baggage,
    subLogger: vatPowers.logger.subLogger('sub'),
    thrownByLiveslots: harden(attempt(() => baggage.get('missing'))),
  });
  const evaluators = {
    eval: (source) => (0, eval)(source),
    Function: (source) => Function(`return ${source}`)(),
    Compartment: (source) => new Compartment().evaluate(source),
  };
  const mapValues = (record, change) =>
    Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));

  return Far('prober', {
    bootstrap() {},

    /** Those of `names` that are defined, by each way of evaluating code. */
    definedAmong: (names) => ({
      globalThis: names.filter((name) => globalThis[name] !== undefined),
      ...mapValues(evaluators, (run) =>
        names.filter((name) => run(`typeof ${name}`) !== 'undefined'),
      ),
    }),

    /** What comes of compiling code with the `constructor` of functions of various origins. */
    compileByConstructor: () =>
      mapValues(functionRoutes, (f) => attempt(() => f.constructor('return this')).name),

    /** The paths of reachable objects that have a property with one of `names`. */
    pathsTo: (names, planted) =>
      [...reachableFrom({ ...given(), planted })].flatMap(([object, path]) =>
        names.filter((name) => Object.hasOwn(object, name)).map((name) => `${path}.${name}`),
      ),

    unfrozen: () =>
      [...reachableFrom(given())]
        .filter(([object]) => !Object.isFrozen(object))
        .map(([, at]) => at),

    async evaluate(source, argument) {
      try {
        return { value: await Function('argument', `return ${source}`)(argument) };
      } catch (error) {
        return { threw: error.name };
      }
    },
  });
}
