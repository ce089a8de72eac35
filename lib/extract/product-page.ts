// The layout of a shop's page: its headline, and the parts that are not about the main product.
import type { Page } from '../select/page.js';
import { attribute, type ElementNode, TEXT, type TextNode } from '../select/tree/nodes.js';
import { hasNoText, isHidden } from '../select/tree/visible.js';
import { isParent, traverse } from '../select/tree/walk.js';
import { namesOf } from './element-names.js';
import { shareInTitle } from './product-data.js';
import { type TextIndex, textIndexOf } from './text-index.js';

/** A piece of text, and what its ancestors say about it. */
export interface Fragment {
  node: TextNode;
  element: ElementNode;
  text: string;
  /** In a menu, the basket, the footer or a list of other products. */
  isAside: boolean;
  isHidden: boolean;
  /** In a link to another page. */
  isLinked: boolean;
}

type Place = Pick<Fragment, 'isAside' | 'isHidden' | 'isLinked'> & { element?: ElementNode };

const ASIDE_TAG = /^(?:header|footer|nav|aside)$/;
const ASIDE_NAME =
  /related|recommend|similar|up ?sell|cross ?sell|suggest|recently|also|bestsell|accessor|carousel|mini ?(?:cart|basket)| (?:footer|menu|nav|navbar|newsletter|reviews|viewed|filters?|facets?) /;
const BUY =
  /add ?to ?(?:my |shopping )?(?:cart|bag|basket|trolley)|buy (?:it )?now|place bid|warenkorb|au panier|al carrito|a la cesta|al carrello|ao carrinho|comprar|winkelwagen|winkelmand|do koszyka|do košík[ua]|kosárba|în coș|in cos|sepete ekle|i varukorg|i kurv|в корзину|купить|купити|カートに入れる|加入购物车|加入購物車|購買|购买|장바구니/i;

/** The visible page, read once for all the rules that look at it. */
export class ProductPage {
  readonly index: TextIndex;
  /** The heading that names the page's subject. */
  readonly headline: ElementNode | undefined;
  /** The text nodes that are not blank, in document order. */
  readonly fragments: Fragment[] = [];
  /** Where the buttons that buy something are in the text, apart from those of other products. */
  readonly buyButtons: number[] = [];

  constructor(page: Page, title: string) {
    const { document } = page.root;
    this.index = textIndexOf(document);
    this.headline = this.#findHeadline(document.elements, title);
    // An element around the headline is never an aside, whatever its class says.
    const aroundHeadline = new Set<unknown>();
    for (let at = this.headline?.parent; at; at = at.parent) aroundHeadline.add(at);
    const places: Place[] = [{ isAside: false, isHidden: false, isLinked: false }];
    traverse(
      document,
      (node) => {
        const { element, ...place } = places.at(-1) as Place;
        if (node.kind === TEXT && element && this.index.length(node) > 0) {
          const text = this.index.of(node);
          if (text) this.fragments.push({ node, element, text, ...place });
        }
        if (!isParent(node) || ('name' in node && hasNoText(node))) return undefined;
        const isInner = 'name' in node && !aroundHeadline.has(node) && node.name !== 'body';
        places.push(
          isInner ? this.#placeOf(node, place) : { ...place, element: 'name' in node ? node : undefined },
        );
        return node;
      },
      () => places.pop(),
    );
  }

  #findHeadline(elements: readonly ElementNode[], title: string): ElementNode | undefined {
    let best: { element: ElementNode; points: number } | undefined;
    for (const element of elements) {
      const length = this.index.length(element);
      if (length < 3 || length > 300) continue;
      const isNamed = element.name !== 'a' && /(?:product|item) (?:name|title)/.test(namesOf(element));
      if (!/^h[1-3]$/.test(element.name) && !isNamed) continue;
      const text = this.index.of(element);
      const fit = shareInTitle(text, title) * (2 + Math.min(1, length / 30));
      const points = fit + (element.name === 'h1' ? 1.5 : 0);
      if (points >= 1.5 && points > (best?.points ?? 0)) best = { element, points };
    }
    // A page without a fitting heading often still shows the start of its title.
    const start = title.split(/ [|–—-] |[|｜]/, 1)[0]?.trim() ?? '';
    const showsTitle = (element: ElementNode): boolean =>
      Math.abs(this.index.length(element) - start.length) <= 2 &&
      !/^(?:html|head|title|a)$/.test(element.name) &&
      this.index.of(element) === start;
    return best?.element ?? (start.length > 3 ? elements.find(showsTitle) : undefined);
  }

  #placeOf(element: ElementNode, outer: Place): Place {
    const place = {
      element,
      isAside: outer.isAside || ASIDE_TAG.test(element.name) || ASIDE_NAME.test(namesOf(element)),
      isHidden: outer.isHidden || isHidden(element),
      isLinked:
        outer.isLinked ||
        (element.name === 'a' && /^(?!#|javascript:)./i.test(attribute(element, 'href') ?? '')),
    };
    if (!place.isAside && /^(?:button|input|a)$/.test(element.name) && this.index.length(element) < 60) {
      const label = `${this.index.of(element)} ${attribute(element, 'value')?.slice(0, 60) ?? ''}${namesOf(element)}`;
      if (BUY.test(label)) this.buyButtons.push(this.index.start(element));
    }
    return place;
  }

  /** How many characters after the headline a position in the text is. It is negative before the headline. */
  distance(position: number): number {
    if (!this.headline) return position;
    const [start, end] = [this.index.start(this.headline), this.index.end(this.headline)];
    return position < start ? position - start : Math.max(0, position - end);
  }
}
