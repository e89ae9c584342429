import fc from 'fast-check';

/** Each call gives the next whole number below a limit. */
export function seededBelow(seed: number) {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 50_000 });
  let next = 0;
  return (limit: number) => numbers[next++ % numbers.length]! % Math.ceil(limit);
}
