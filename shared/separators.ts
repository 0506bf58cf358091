/**
 * Typed numbers that can be read in two ways. A point or a comma before three digits marks
 * thousands in some countries and a decimal in others, so `1,500` may be 1500 or 1.5. Parsers that
 * refuse such a number take their suggestions from here, so that no suggestion is itself ambiguous.
 */

const THOUSANDS = /^[1-9]\d{0,2}([.,]\d{3})+$/;

/** True for `1,500` and `12.000.000`, but not for `0.500` or `1,50`. */
export const mayBeThousands = (amount: string): boolean => THOUSANDS.test(amount);

/**
 * What a number with a point or a comma may have meant, in spellings that can mean nothing else:
 * `1500` and `1.5` for `1,500`, and `1024` and `1.0240` for `1.024`.
 */
export function readingsOf(amount: string): string[] {
  const pointed = amount.replace(",", ".");
  if (!mayBeThousands(amount)) return [pointed];
  const whole = amount.replace(/[.,]/g, "");
  const decimal = String(parseFloat(pointed));
  // A number with two separators, such as `1,234,567`, is not a decimal. The exception is one such
  // as `1,000.000`, with only zeros after the first, for which both readings are offered.
  if (amount.length - whole.length > 1 && !/^\d+([.,]000)+$/.test(amount)) return [whole];
  return [whole, mayBeThousands(decimal) ? `${decimal}0` : decimal];
}
