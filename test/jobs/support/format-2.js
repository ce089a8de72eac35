// The spider and the site of the format 2 fixtures. Those jobs name these callbacks, stages and pages, so keep them.
import assert from 'node:assert/strict';
import { defineItem, files, group, mapItems, request } from 'silkline';
import { status } from '../../support/site.js';
import { SITE, VALUES } from '../folder/support/fixture-spider.js';

export const pages = (broken) =>
  broken ? { '/part/2': status(500), '/file': status(500), '*': 'page' } : { '*': 'page' };

const Priced = defineItem({ id: {}, values: {}, cents: { serializer: (cents) => cents / 100 } });
export const isPriced = Priced.is;

/** With `broken`, an item, a file, a group's page and a callback fail. */
export const spiderFor = (broken, store) => ({
  name: 'fixture',
  options: { robots: false, retries: 0, log: 'silent' },
  start: `${SITE}/`,
  *parse() {
    yield Priced({ id: 'staged', values: VALUES, cents: 250 });
    yield { id: 'with file', file_urls: [`${SITE}/file`] };
    yield group(
      [1, 2].map((n) => request(`${SITE}/part/${n}`, { callback: 'part' })),
      { onDone: 'whole', data: [] },
    );
    yield request(`${SITE}/throws`, { callback: 'throws' });
  },
  stages: (run) => [mapItems(run, ({ id }) => assert.ok(!broken || id !== 'staged')), files(run, { store })],
  callbacks: {
    part: ({ group, url }) => void group.data.push(url.at(-1)),
    whole: ({ data, failed }) => (failed > 0 ? undefined : { id: `parts ${data}` }),
    *throws() {
      yield { id: 'before' };
      assert.ok(!broken);
      yield { id: 'after' };
    },
  },
});
