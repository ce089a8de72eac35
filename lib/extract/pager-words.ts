// The words on the links of pagers, in many languages.
import { fold } from './date-words.js';
import { normalizeText } from './parse-input.js';

/**
 * What a link's label says:
 * - `next`: "Next" or "Next page".
 * - `more`: "Older posts" or "Load more". These lead to the next page only where the URL agrees.
 * - `mention`: a longer text that starts with "Next".
 * - `other`: "Previous", "Last" or "Next month".
 */
export type LabelKind = 'next' | 'more' | 'mention' | 'arrow' | 'double arrow' | 'other';

const NEXT = `next|nxt|forward|weiter|vor|vorwärts|nächste[rs]?|naechste|suivante?s?|suiv|siguientes?|sig|próxim[ao]s?|seguinte
  |avançar|successiv[aoie]|succ|avanti|prossim[ao]|seguente|volgende|verder|następn[aey]|dalej|další|následující|ďalšia|ďalej
  |nasledujúca|nästa|næste|neste|seuraava|sonraki|ileri|următoarea?|următor(?:ul)?|înainte|következő|tovább|sljedeća|sledeća
  |slijedeća|naslednja|naprej|kitas|toliau|nākamā|järgmine|següent|berikutnya|selanjutnya|seterusnya|tiếp|tiếp theo|sau|kế tiếp
  |далее|дальше|впер[её]д|следующ(?:ая|ие|ий)|след|далі|наступна|следваща|напред|следећа|επόμεν[ηοα]|ถัดไป|ต่อไป|अगला|अगले|आगे
  |পরবর্তী|التالي|التالية|הבא|بعدی|بعد|[下后後]一?[页頁]|次へ?|次の?ページへ?|次の\\d+件へ?|つぎへ|다음|다음으로`;
const PAGE = `go|to|the|zur|zum|à|la|a|ir|aller|vai|alla|para|page|results?|seite|página|pagina|strona|strana|stránka|stranica|sida
  |stran|puslapis|lapa|leht|eine|\\d+ (?:of|von|de|sur) \\d+(?!\\d)|side|sivu|sayfa|oldal|halaman|trang|страница|сторінка|σελίδα|หน้า|पृष्ठ|पेज|الصفحة|עמוד|לעמוד|صفحه|페이지|\\d+(?!\\d)`;
const MORE = `older|earlier|more|continued?|ältere|weitere|mehr|plus|anciens|antigu[ao]s|anteriores|más|mais|vecchi|altri|oudere|meer
  |starsze|więcej|starší|äldre|ещ[её]|старые|ранее|もっと|更多|더 ?보기|(?:next|previous) (?:posts|entries|articles|products|items)`;
const OTHER = `prev|previous|back|last|first|newer|zurück|vorherige|letzte|erste|précédente?|dernière|dernier|anterior|últim[ao]
  |precedente|vorige|laatste|poprzednia|ostatnia|назад|предыдущая|последняя|в конец|önceki|son
  |all|alle|tout|tous|todos?|tutti|tutto|wszystko|wszystkie|vše|все|tümü`;
const OTHER_UNSPACED =
  '[上前]一?[页頁]|前へ|前の|[尾末][页頁]|最後|[下次]の?一?(?:篇|記事|主[题題])|이전|마지막';
const OTHER_THING = `post|article|story|topic|thread|product|item|image|photo|slide|video|day|week|month|year|step|question|beitrag
  |artikel|thema|monat|artículo|entrada|producto|produit|articolo|тема|статья|товар|sujet|temat|tema|onderwerp|discussione|konu|noticia|foto|imagen|bild`;

const compile = (source: string): RegExp => new RegExp(fold(source.replace(/\n\s*/g, '')), 'u');
const word = (list: string): string => `(?:^| )(?:${list})(?: |$)`;

function buildPatterns(): [LabelKind, RegExp][] {
  return [
    // A link may say it twice: once for screen readers, and once for the eye.
    ['next', compile(`^(?:(?:(?:${PAGE}) ?){0,4}(?:${NEXT})(?: ?(?:${PAGE})){0,3} ?){1,2}$`)],
    ['other', compile(word(OTHER_THING))],
    ['more', compile(word(MORE))],
    ['other', compile(`${word(OTHER)}|${OTHER_UNSPACED}`)],
    ['mention', compile(`^(?:${NEXT}) `)],
  ];
}

let patterns: [LabelKind, RegExp][] | undefined;

/** "2", "[2]", "11–20", or such a number after a few words. */
const NUMBER_LABEL = /^((?:\p{L}{1,9}:? ){0,3})[[(第]? ?(\d{1,6})(?: ?[-–] ?\d+)? ?[\])页頁]?$/u;
let pageWords: RegExp | undefined;

/** The text with ASCII digits, and without the marks between their groups. */
export const withPlainDigits = (text: string): string =>
  normalizeText(text).replace(/(?<=\d)[,.](?=\d{3}\b)/g, '');

/** The number in a label such as "2" or "Go to page 2". "Kettle 2" is a record's name, and has none. */
export function pageNumberIn(label: string): number | undefined {
  const [, words, number] = NUMBER_LABEL.exec(withPlainDigits(label)) ?? [];
  pageWords ??= compile(`^(?:(?:${PAGE}):? )*$`);
  return words !== undefined && pageWords.test(fold(words)) ? Number(number) : undefined;
}

/** What a label says about its link, if anything. */
export function kindOfLabel(label: string): LabelKind | undefined {
  const text = fold(label.slice(0, 80)).trim();
  if (
    /^[[(]? ?(?:[>›→⟩〉❯▶►▸➔➜⇒＞]|-+>|chevron_right|navigate_next|arrow_forward)\ufe0f? ?[\])]?$/u.test(text)
  )
    return 'arrow';
  if (/^[[(]? ?(?:[»≫⟫》]|[>›＞] ?[>›＞]>?) ?[\])]?$/.test(text)) return 'double arrow';
  if (/^[<‹«←❮◀◄ |]+$|^[>›»]+ ?\|$/.test(text)) return 'other';
  const words = text.replace(/[^\p{L}\p{M}\d]+/gu, ' ').trim();
  if (!/\p{L}/u.test(words)) return undefined;
  patterns ??= buildPatterns();
  return patterns.find(([, pattern]) => pattern.test(words))?.[0];
}
