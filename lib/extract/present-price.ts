// Decides between the prices that a page declares and those that it shows.
import { type Price, parsePrice } from './parse-price.js';
import type { ProductFacts } from './product-data.js';
import type { ShownPrice } from './shown-prices.js';

/** A shown price with fewer points is more likely a fee, or the price of something else. */
export const PLAUSIBLE = 2;
/** A shown price with this many points is clearly the main one. */
const CLEAR = 5.5;

/** Structured data should use a decimal point, but some pages write 1.299 for a thousand. The page decides. */
function declaredPrice(text: string | undefined, shown: readonly ShownPrice[]): Price | undefined {
  const read = parsePrice(text);
  const isPlain = /^\d+\.\d+$/.test(text ?? '') && !shown.some(({ amount }) => amount === read?.amount);
  const price = isPlain ? parsePrice(Number(text)) : read;
  return price && price.amount > 0 ? price : undefined;
}

/** The lower price that stands beside a crossed-out one. */
function reductionOf(former: ShownPrice | undefined, shown: readonly ShownPrice[]): ShownPrice | undefined {
  if (!former?.isFormer) return undefined;
  return shown.find(
    ({ isFormer, isOther, amount, position }) =>
      !isFormer &&
      !isOther &&
      amount < former.amount &&
      amount > former.amount / 20 &&
      Math.abs(position - former.position) < 100,
  );
}

/** Whether the declared amount is the shown one in cents, or without the tax that the page includes. */
function isSamePrice(declared: number, { amount, mentionsTax }: ShownPrice): boolean {
  if (Math.round(amount * 100) === declared) return true;
  const rate = Math.round((amount / declared - 1) * 100);
  return mentionsTax && rate >= 5 && rate <= 27 && Math.abs(declared * (1 + rate / 100) - amount) < 0.02;
}

/** What the product costs now. `shown` is sorted, best first. */
export function presentPrice(
  sources: readonly ProductFacts[],
  shown: readonly ShownPrice[],
): Price | undefined {
  const top = shown[0] && shown[0].points >= PLAUSIBLE ? shown[0] : undefined;
  const best = reductionOf(top, shown) ?? top;
  const declared = sources.flatMap(({ price, highPrice }) => {
    const read = declaredPrice(price, shown);
    return read ? { ...read, highest: parsePrice(highPrice)?.amount ?? read.amount } : [];
  });
  const [first] = declared;
  if (first === undefined || declared.some(({ amount }) => amount === best?.amount)) return best;
  const same = shown.find(({ amount }) => amount === first.amount);
  const reduced = reductionOf(same, shown);
  if (reduced) return reduced;
  if (best === undefined || best.points < CLEAR) return same ?? first;
  // The data gives the range of all variants, and the page shows the chosen one.
  const isInRange = best.amount > first.amount && best.amount <= first.highest;
  // A style sheet may cross out the declared price. The page then shows a lower one beside it, more prominently.
  const isReduced =
    same !== undefined &&
    best.points - same.points >= 2 &&
    reductionOf({ ...same, isFormer: true }, [best]) !== undefined;
  return isInRange || isReduced || isSamePrice(first.amount, best) ? best : (same ?? first);
}
