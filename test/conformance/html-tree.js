import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildFast } from '../../dist/select/html/fast.js';
import { htmlTree } from '../../dist/select/trees.js';
import { describeOurs, describeReference } from '../select/support/trees.js';

/** On every whole-document case of html5lib's tree construction, our tree must equal parse5's. */
export default async function htmlTrees(casesFolder) {
  const folder = join(casesFolder, 'html5lib/tree');
  let [total, equal, fast] = [0, 0, 0];
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.dat'))) {
    const cases = `\n${readFileSync(join(folder, file), 'utf8')}`.split('\n#data\n').slice(1);
    for (const text of cases.filter((each) => !each.includes('\n#document-fragment\n'))) {
      const html = text.slice(0, Math.max(`\n${text}`.indexOf('\n#errors') - 1, 0));
      const expected = describeReference(html);
      total++;
      if (typeof buildFast(html) !== 'string') fast++;
      if ([html, Buffer.from(html)].every((input) => describeOurs(htmlTree(input)) === expected)) equal++;
      else console.log(`  differs, in ${file}: ${JSON.stringify(html)}`);
    }
  }
  console.log(`html5lib/tree: ${equal} of ${total} trees equal parse5's; ${fast} took the fast path`);
  return total > 0 && equal === total;
}
