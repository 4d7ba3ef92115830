// One incarnation of a vat: what it is given, and what each kind of delivery does to it. Each
// call is one crank, and no vat code runs between calls. After a failure none runs at all.

import { HandledPromise } from './liveslots/handled-promise.ts';
import type { Crank, Delivery, Start } from '#protocol';
import type { CrankRecorder } from './crank.ts';
import { makeEndowments } from './endowments/index.ts';
import { Pending } from './endowments/pending.ts';
import type { Powers } from './endowments/powers.ts';
import type { Engine } from './engine.ts';
import { applyEnvironment } from './environment.ts';
import { describe } from './format.ts';
import { openLiveslots, type Liveslots } from './liveslots/index.ts';
import { makeConsole, makeLogger } from './log.ts';
import { buildNamespace, StartFailure } from './namespace.ts';

export class Vat {
  readonly #start: Start;
  readonly #crank: CrankRecorder;
  readonly #liveslots: Liveslots;
  readonly #pending: Pending;
  /**
   * The reasons of unhandled rejections wait here for the end of a crank, since describing one can
   * run vat code.
   */
  readonly #unhandledReasons: unknown[] = [];
  #failure: string | undefined;

  constructor(start: Start, bundle: unknown, crank: CrankRecorder, engine: Engine) {
    this.#start = start;
    this.#crank = crank;
    const logger = makeLogger(crank.log);
    const globals = { assert: harden(assert), HandledPromise, console: makeConsole(logger) };
    this.#pending = new Pending(crank.syscall.bind(crank), start.maxPending);
    const powers: Powers = {
      primitives: engine.primitives,
      pending: this.#pending,
      invoke(label, callback) {
        try {
          callback();
        } catch (error) {
          crank.log.write('error', ['Uncaught in %s:', label, error]);
        }
      },
    };
    this.#liveslots = openLiveslots({
      vatId: start.vatId,
      crank,
      engine,
      vatPowers: { logger, stdout: logger.log },
      logger,
      async buildNamespace(vatGlobals, inescapable) {
        const options = applyEnvironment(start.environment, globals.console);
        const granted = await makeEndowments(start.globals, powers);
        return buildNamespace(
          bundle,
          { ...globals, ...options, ...granted, ...vatGlobals },
          inescapable,
          crank.nameRoot.bind(crank),
        );
      },
    });
    engine.onUnhandledRejection((reason) => this.#unhandledReasons.push(reason));
  }

  start(): Promise<Crank> {
    return this.#runCrank(() => this.#liveslots.start(this.#start), true);
  }

  deliver(delivery: Delivery): Promise<Crank> {
    if (delivery === 'ping') return Promise.resolve(this.#crank.take(this.#failure));
    const isGarbage = delivery === 'bringOutYourDead' || 'collect' in delivery;
    return this.#runCrank(() => this.#dispatch(delivery), !isGarbage);
  }

  #dispatch(delivery: Exclude<Delivery, 'ping'>): Promise<unknown> {
    const { dispatch, run } = this.#liveslots;
    if (delivery === 'bringOutYourDead') return dispatch([delivery]);
    if ('message' in delivery) {
      return dispatch(['message', delivery.message.target, delivery.message]);
    }
    if ('notify' in delivery) return dispatch(['notify', delivery.notify]);
    if ('collect' in delivery) return this.#collect(delivery.collect);
    if ('timer' in delivery) return run(() => this.#pending.timerDue(delivery.timer));
    if ('hostResult' in delivery) {
      return run(() => this.#pending.hostAnswered(...delivery.hostResult));
    }
    throw new Error(`unknown kind of delivery: ${Object.keys(delivery).join()}`);
  }

  async #collect(refs: Extract<Delivery, { collect: unknown }>['collect']): Promise<void> {
    for (const kind of ['dropExports', 'retireExports', 'retireImports'] as const) {
      if (refs[kind].length > 0) await this.#liveslots.dispatch([kind, refs[kind]]);
    }
  }

  /** No meter pays for garbage collection, so such a crank must not run the code of the vat. */
  async #runCrank(action: () => Promise<unknown>, mayRunVatCode: boolean): Promise<Crank> {
    if (this.#failure === undefined) {
      try {
        await action();
        if (mayRunVatCode && this.#unhandledReasons.length > 0)
          await this.#logUnhandledRejections();
      } catch (error) {
        this.#fail(error);
      }
    }
    return this.#crank.take(this.#failure);
  }

  #logUnhandledRejections(): Promise<void> {
    return this.#liveslots.run(() => {
      for (const reason of this.#unhandledReasons.splice(0)) {
        this.#crank.log.write('error', ['Unhandled rejection:', reason]);
      }
    });
  }

  #fail(error: unknown): void {
    const explained = error instanceof StartFailure;
    this.#failure = explained ? error.message : describe(error);
    // The failure is only a message. The stack goes to the log.
    const thrown = explained ? error.cause : error;
    if (thrown !== undefined) this.#crank.log.write('error', [thrown]);
  }
}
