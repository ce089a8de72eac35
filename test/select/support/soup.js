import fc from 'fast-check';

const THEMES = [
  'p div span a b i font em li ul dl dd dt h1 h2 br hr pre button form input img x-y address xÉ',
  'table tbody thead tfoot tr td th caption colgroup col form input b a p div script select option',
  'html head body title meta link base noscript script style template noframes p br a b',
  'svg g path title desc foreignObject linearGradient a style script textarea math mi mrow p div b td',
  'select option optgroup hr textarea form button ruby rb rt rp rtc object marquee applet b p li template',
  'a b b b i font p div td object listing dialog search details summary center main noscript ol li',
  'iframe noembed xmp plaintext nobr image frameset frame keygen param source track wbr area embed bgsound basefont p B DIV',
].map((names) => names.split(' '));

const ATTRIBUTES = [
  ...Array(14).fill(''),
  ...[
    ' id=a',
    ' class="x y"',
    " href='?a=1&amp;b&copy=2'",
    ' type=hidden',
    ' a=1 A=2',
    ' viewbox="0" xlink:href=x',
  ],
  ...[
    '/',
    ' /',
    '/ ',
    ' a=>',
    ' a = "b"c',
    ' x="a>b"',
    ' =a',
    ' color=red',
    ' definitionurl=x',
    ' é="ü&amp;"',
    ' __proto__=1 2=b 1=a',
  ],
];

const TEXTS = [
  ...['x', 'y z', ' ', ' ', '\n', '\n', '\n x', '\r\n', '\f', 'é', '<!--c-->', '<!--é-->'],
  ...['&amp;', '&lt', '&#10;', '&#32;', '&#13;', '&#x80;', '&notit;', '&#8212;', '&', '<', '< ', '>', '"'],
];

const ODDITIES = [
  ...['<!doctype html>', '<!DOCTYPE html PUBLIC "-//W3C//DTD HTML 4.01 Transitional//EN">', '<!doctype x>'],
  ...['<?xml version="1.0"?>', '<!', '<!-', '<!--', '-->', '--!>', '-', '!', '<!>', '</>', '</', '</ ', '<?'],
  ...[
    '<![CDATA[',
    ']]>',
    ']',
    '<!doctype',
    '<!doc',
    '\0',
    '\x1c/script>',
    '<\x0ftitle>',
    '<a',
    '<a b="',
    '</p ',
    '/',
  ],
  ...['<script>', '</script>', '</script', '<script', '<title>', '</title', '\ufeff', '\ud800', '=', "'"],
];

/** A function that gives whole numbers below its argument, the same ones for the same seed. */
function dice(seed) {
  let state = seed;
  return (sides) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) % sides;
  };
}

/** Pieces of tag soup. Each page draws on one or two themes, so that the tags that interact do meet. */
export function soupPieces(seed) {
  const roll = dice(seed);
  const pick = (list) => list[roll(list.length)];
  const names = [...pick(THEMES), ...(roll(2) ? pick(THEMES) : [])].filter(() => roll(3) > 0).concat('div');
  const oddness = pick([0, 0, 0, 1, 10]);
  const open = [];
  const pieces = [pick(['', '<!doctype html>']), pick(['', '', '', '<table><tr><td>', '<table>', '<svg>'])];
  for (let count = 1 + roll(24); count > 0; count--) {
    const kind = roll(20 + oddness);
    if (kind < 9) pieces.push(`<${open[open.push(pick(names)) - 1]}${pick(ATTRIBUTES)}>`);
    else if (kind < 13) pieces.push(`</${open.pop() ?? pick(names)}>`);
    else if (kind < 16) pieces.push(`</${pick(names)}${roll(30) ? '' : pick(ATTRIBUTES)}>`);
    else pieces.push(pick(kind < 20 ? TEXTS : ODDITIES));
  }
  return pieces;
}

export const soup = fc.noBias(fc.noShrink(fc.integer())).map(soupPieces);

/** Drops pieces for as long as `fails` holds. */
export function shrink(pieces, fails) {
  for (let i = 0; i < pieces.length; i++) {
    const fewer = pieces.toSpliced(i, 1);
    if (fails(fewer.join(''))) return shrink(fewer, fails);
  }
  return pieces.join('');
}
