// A flag for V8, in the browsers and the Node processes that the tests start.

/**
 * Makes V8 wait longer before it optimises a wasm function. Most of the tests' kernels live for a
 * second or two, and would spend more time on optimising than it saves them. Code that stays busy
 * is still optimised.
 */
export const LATE_WASM_TIERING = '--wasm-tiering-budget=100000000';
