// Finds the prices on the visible page, and gives each points for being what the main product costs now.
import { attribute, type ElementNode } from '../select/tree/nodes.js';
import { headingLevel } from '../select/tree/visible.js';
import { isCrossedOut } from './crossed-out.js';
import { signAfter, signBefore } from './currencies.js';
import { namesOf, withAncestors } from './element-names.js';
import { normalizeText } from './parse-input.js';
import { type Price, pricesIn } from './parse-price.js';
import type { Fragment, ProductPage } from './product-page.js';

export interface ShownPrice extends Price {
  points: number;
  /** Crossed out, or labelled as an earlier price. */
  isFormer: boolean;
  /** Labelled as a fee, a saving or a price without tax. */
  isOther: boolean;
  isInSentence: boolean;
  /** One of several different prices in the same markup, as in a list of products. */
  isRepeated: boolean;
  /** Below the linked name of another product. */
  isInTeaser: boolean;
  mentionsTax: boolean;
  /** Where it is in the page's text. */
  position: number;
}

const PRICE_NAME = /price|preis|prix|precio|prezzo|preco|prijs|pret |cena| prc | cost | amount /;
const FORMER_NAME =
  / (?:old|was|former|previous|before|original|compare|rrp|msrp|uvp|list|retail|crossed|barre|antes) |strike|line through|oldprice|listprice|wasprice/;
const PRESENT_NAME = / (?:sale|special|current|final|now|new|our|actual|main|offer|reduced|discounted) /;
const OTHER_NAME =
  /shipping|delivery|saving| save |install?ment|parcel|monthly|financ| (?:unit|per|tier|total|subtotal|excl|excluding|ex) /;
const FORMER_LABEL =
  /(?:^|\P{L})(?:was|rrp|msrp|uvp|pvp|list price|regular price|retail price|original price|old price|compare at|statt|vorher|avant|antes|de|prima|было|normal|原[價价]|建議售價|市[場场][價价]|定価|정가)\W{0,3}$/iu;
const PRESENT_LABEL =
  /(?:(?:^|\P{L})(?:now|only|(?:our|sale|special|your) price|jetzt|nur|ahora|oferta|por|ora|nu|teraz)|特[價价]|(?<!建議)[售現现][價价]|販売価格|판매가)\W{0,3}$/iu;
const OTHER_LABEL =
  /(?:save|saving|savings|shipping|delivery|postage|over|above|under|up to|sparen|versand\p{L}*|livraison|envío|frete|spedizione|risparmi\p{L}*|ahorr\p{L}+|econom\p{L}+|доставка|省|\d ?x(?: de)?|payments of|\+)\W{0,3}$/iu;
const TAX = /\b(?:vat|tax|gst|mwst|ust|iva|tva|ttc|btw|dph|moms|brutto)\b/i;
const OTHER_SUFFIX =
  /^\W{0,2}(?:off\b|(?:shipping|delivery|postage)(?!:| ?\p{Sc})|(?:\/|per |a |par |al )\s?(?:mo|mes|kg|l\b|100|m²|week)|ex(?:cl)?\.? (?:vat|tax)|ht\b|netto|bez dph)/iu;

/** The fragment's text with the cents that follow it in other elements, and the last fragment that it takes. */
function withCents(fragments: readonly Fragment[], at: number): [text: string, last: number] {
  const { text, element } = fragments[at] as Fragment;
  if (!/\d[.,]?$/.test(text) || /[.,]\d\d?$/.test(text)) return [text, at];
  const skipped = /^[.,€]$/.test(fragments[at + 1]?.text ?? '') ? 1 : 0;
  const next = fragments[at + 1 + skipped];
  const cents = next && /^[.,€]? ?(\d\d)(?: ?([^\d%*]{1,5}))?\*?$/.exec(next.text);
  const isClose =
    next && withAncestors(next.element, 2).some((each) => each === element || each === element.parent);
  if (!cents || !isClose || (cents[2] && !signAfter(cents[2], undefined))) return [text, at];
  if (isCrossedOut(element) !== withAncestors(next.element, 1).some(isCrossedOut)) return [text, at];
  const whole = text.replace(/[.,]$/, '');
  const euro = `${fragments[at + 1]?.text[0]}` === '€' ? ' €' : '';
  const rest = next.text.slice(next.text.indexOf(cents[1] as string));
  return [`${whole}${/\.\d{3}$/.test(whole) ? ',' : '.'}${rest}${euro}`, at + 1 + skipped];
}

/** What the markup around a price says about it. */
function markupOf(
  page: ProductPage,
  { element }: Fragment,
  length: number,
): { points: number; isFormer: boolean; isNamed: boolean } {
  const chain = withAncestors(element, 4);
  // An ancestor with much more text holds other prices too, so its class does not describe this one.
  const hasOnePrice = (each: ElementNode): boolean =>
    page.index.length(each) <= length + 40 &&
    (page.index.of(each).match(/\d[\d.,]*(?: \d+[\d.,]*)?/g)?.length ?? 0) <= 1;
  const own = chain
    .filter((each, level) => level === 0 || hasOnePrice(each))
    .map(namesOf)
    .join('');
  const isNamed = chain.some((each) => page.index.length(each) < 200 && PRICE_NAME.test(namesOf(each)));
  const isFormer =
    chain.some(isCrossedOut) || FORMER_NAME.test(own.replace(/ list (?:item|inline|unstyled)/g, ''));
  let points = isNamed ? 2 : 0;
  if (PRICE_NAME.test(own)) points += 0.5;
  if (PRESENT_NAME.test(own)) points += 1;
  if (OTHER_NAME.test(own)) points -= 2.5;
  if (chain.some((each) => attribute(each, 'itemprop') === 'price')) points += 2;
  if (chain.some(({ name }) => /^h[1-3]$/.test(name))) points += 1;
  return { points, isFormer, isNamed };
}

function placePoints(page: ProductPage, fragment: Fragment, position: number): number {
  const distance = page.distance(position);
  const nearness = page.headline ? 4 - 1.1 * Math.log1p(Math.abs(distance) / 60) - (distance < 0 ? 1 : 0) : 2;
  const button = page.buyButtons.slice(0, 3).some((at) => at - position > -60 && at - position < 300);
  const penalty = (fragment.isAside ? 3.5 : 0) + (fragment.isHidden ? 2 : 0) + (fragment.isLinked ? 2.5 : 0);
  return nearness + (button ? 1 : 0) - penalty;
}

/** Whether the price is in a block apart from the headline, after a heading that links to another page. */
function isInTeaser({ fragments, index, headline }: ProductPage, at: number): boolean {
  const holdsHeadline = (element: ElementNode): boolean =>
    headline !== undefined && element.order <= headline.order && index.end(element) >= index.end(headline);
  const block = withAncestors((fragments[at] as Fragment).element, 3).findLast(
    (each) => !holdsHeadline(each),
  );
  const isTitle = ({ element, isLinked }: Fragment): boolean =>
    isLinked && withAncestors(element, 2).some((each) => headingLevel(each) > 1);
  return fragments
    .slice(Math.max(0, at - 6), at)
    .some((each) => block !== undefined && each.node.order > block.order && isTitle(each));
}

function markRepeats(alike: ShownPrice[]): ShownPrice[] {
  // "Was", "You save" and "Now" in the same markup are about one product.
  const plain = alike.filter(({ isFormer, isOther }) => !isFormer && !isOther);
  const compared = plain.length > 0 ? plain : alike;
  const isList =
    new Set(compared.map(({ amount }) => amount)).size > 2 &&
    new Set(compared.map(({ position }) => position)).size > 2;
  return isList ? alike.map((price) => ({ ...price, isRepeated: true, points: price.points - 1.5 })) : alike;
}

/** The prices on the page, best first. */
export function shownPrices(page: ProductPage, locale: string | undefined): ShownPrice[] {
  const { fragments, index } = page;
  const byMarkup = new Map<string, ShownPrice[]>();
  for (let at = 0; at < fragments.length; at++) {
    const fragment = fragments[at] as Fragment;
    if (fragment.text.length > 120 || !/\p{Nd}/u.test(fragment.text)) continue;
    const [own, last] = withCents(fragments, at);
    const [start, end] = [index.start(fragment.node), index.end((fragments[last] as Fragment).node)];
    // The currency often has an element of its own.
    const [previous = '', next = ''] = [fragments[at - 1]?.text, fragments[last + 1]?.text];
    const lead =
      /^\d/.test(own) && previous.length < 20 && !/\d/.test(previous) && signBefore(previous, locale)
        ? previous
        : '';
    const tail =
      /[\d-]$/.test(own) && !/\d/.test(next.slice(0, 6)) && signAfter(next.slice(0, 12), locale)
        ? next.slice(0, 12)
        : '';
    const first = at;
    at = last;
    const { text, prices } = pricesIn(normalizeText(`${lead} ${own} ${tail}`), undefined, locale);
    const isBare = /^[\d.,' ]+-?$/.test(own);
    const wanted = prices.filter(({ amount, hasSign }) => amount > 0 && (hasSign || isBare));
    const markup = wanted.length > 0 ? markupOf(page, fragment, own.length) : undefined;
    for (const { amount, currency, hasSign, start: from, end: to } of wanted) {
      if (!markup || (!hasSign && !markup.isNamed)) continue;
      const around =
        `${index.text.slice(Math.max(0, start - 40), start)} ${text.slice(lead.length, from)}`.trimEnd();
      const before = around.slice(0, around.length - (signBefore(around.slice(-12), locale)?.length ?? 0));
      const rest = `${text.slice(to, text.length - tail.length)}${index.text.slice(end, end + 30)}`;
      const after = rest.slice(signAfter(rest.slice(0, 12), locale)?.length ?? 0);
      const isFormer = markup.isFormer || FORMER_LABEL.test(before.replace(/partir de/i, ''));
      const isOther = OTHER_LABEL.test(before) || OTHER_SUFFIX.test(after);
      const isInSentence = own.length > 30;
      const penalty = (isFormer ? 3 : 0) + (isOther ? 3 : 0) + (hasSign ? 0 : 1.5) + (isInSentence ? 1.5 : 0);
      const points =
        markup.points + Number(PRESENT_LABEL.test(before)) + placePoints(page, fragment, start) - penalty;
      const mentionsTax = TAX.test(`${before} ${after}`);
      const price = {
        amount,
        currency,
        points,
        isFormer,
        isOther,
        isInSentence,
        isRepeated: false,
        isInTeaser: isInTeaser(page, first),
        mentionsTax,
        position: start,
      };
      const key = withAncestors(fragment.element, 4)
        .map((each, level) => each.name + (level < 3 ? namesOf(each) : ''))
        .join(fragment.isAside ? '/' : ' ');
      if (!byMarkup.get(key)?.push(price)) byMarkup.set(key, [price]);
    }
  }
  return [...byMarkup.values()]
    .flatMap(markRepeats)
    .sort((a, b) => b.points - a.points || a.position - b.position);
}
