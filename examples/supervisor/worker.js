// Counts primes, a stretch of numbers at a time. It knows nothing of meters.

import { Far } from '@endo/far';

export function buildRootObject() {
  const primes = [];
  let next = 2;

  function isPrime(number) {
    for (const prime of primes) {
      if (prime * prime > number) break;
      if (number % prime === 0) return false;
    }
    return true;
  }

  return Far('Worker', {
    countBelow(end) {
      for (; next < end; next += 1) if (isPrime(next)) primes.push(next);
      return primes.length;
    },
  });
}
