/**
 * When a measured leakage is too noisy to show as one number. The terminal, the report and the live
 * page all follow this rule.
 */

/** One bit is a factor of two in the chance that a server guesses the wanted file. */
const NOISY_BITS = 1;

/** Takes a confidence interval in bits: 0.2 to 1.5 is too noisy, and 0.8 to 1.1 is not. */
export const isNoisy = ([low, high]: readonly [number, number]): boolean => high - low > NOISY_BITS;
