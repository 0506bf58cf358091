/**
 * A point or a comma before three digits marks thousands in some countries, and a decimal in others.
 * Every message about such a number takes its advice from here, so that the advice is read one way.
 */

const THOUSANDS = /^[1-9]\d{0,2}([.,]\d{3})+$/;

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
  // With two separators it is no decimal, unless it is a whole number followed by zeros.
  if (amount.length - whole.length > 1 && !/^\d+([.,]000)+$/.test(amount)) return [whole];
  return [whole, mayBeThousands(decimal) ? `${decimal}0` : decimal];
}
