// The floor: the same loop with regular expressions and no tree. It is right on these sites only.
import { decodeHTML } from 'entities';
import { loop } from './loop.js';

loop((text) => ({
  title: decodeHTML(/<title>([^<]*)/.exec(text)?.[1] ?? ''),
  hrefs: Array.from(
    text.matchAll(/<script.*?<\/script>|<a\s(?:[^>]*?\s)?href="([^"]*)"/gs),
    ([, href]) => href,
  ).filter((href) => href !== undefined),
}));
