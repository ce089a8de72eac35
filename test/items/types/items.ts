// Only compiled: each `Same` must come out true.
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import type { SqliteRemoteDatabase } from 'drizzle-orm/sqlite-proxy';
import {
  type CrawlResponse,
  compose,
  csv,
  defineItem,
  defineSpider,
  defineTableItem,
  dropDuplicates,
  field,
  type ItemOf,
  join,
  loader,
  mapCompose,
  mapItems,
  type Run,
  takeFirst,
  validateItems,
  writeTo,
} from 'silkline';
import * as v from 'valibot';
import { z } from 'zod';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function proves<_ extends true>(): void;
declare const run: Run;
declare const response: CrawlResponse;
declare const db: SqliteRemoteDatabase;

const Product = defineItem({
  name: { input: mapCompose((value) => value.trim()), output: takeFirst() },
  text: { output: join() },
  count: { output: compose(takeFirst(), Number) },
  price: field<number>({ default: 0, serializer: (price) => price.toFixed(2), unit: 'EUR' }),
  weight: field<number>({ output: takeFirst() }),
  sold: { default: false },
  currency: { default: 'EUR' },
  seen: { default: () => new Date() },
  sizes: { output: mapCompose(Number) },
  other: {},
});
type Product = ReturnType<typeof Product>;
proves<
  Same<
    Product,
    {
      name?: string;
      text?: string;
      count?: number;
      price: number;
      weight?: number;
      sold: boolean;
      currency: string;
      seen: Date;
      sizes?: number[];
      other?: unknown;
    }
  >
>();

const Book = Product.extend({ isbn: field<string>(), price: { unit: 'USD' } });
proves<Same<Pick<ReturnType<typeof Book>, 'isbn' | 'price'>, { isbn?: string; price: number }>>();

const filling = loader(Product, response, { fields: { name: { output: join() } } });
proves<Same<Parameters<typeof filling.addCss>[0], keyof Product>>();
const spider = defineSpider({
  name: 'x',
  start: [],
  parse: () => filling.addCss('name', 'h1', /x/, takeFirst()).load(),
});
proves<Same<ItemOf<typeof spider>, Product>>();
loader({}, response.css('p')).addCss('anything', 'b').load().anything;
defineItem({ loose: { serializer: (value) => value.toFixed(2), default: () => 1 } });

const people = sqliteTable('people', { id: integer().primaryKey(), name: text().notNull() });
const Person = defineTableItem(people, { note: field<string>() }).extend({
  name: { input: mapCompose(String) },
});
proves<Same<Required<ReturnType<typeof Person>>, { id: number; name: string; note: string }>>();
const saved = await Person.save(db, Person({ name: 'Ada' }));
proves<Same<typeof saved, { id: number; name: string }>>();
await db.insert(people).values(Person.toRow(Person()));

mapItems(run, (item) => ({ ...item, vat: item.price * 0.2 }));
mapItems(run, (item: Product) => item.price.toFixed());
mapItems(run, (item) => Person.save(db, item));
dropDuplicates(run, (item) => item.name.toLowerCase());
validateItems(run, z.object({ name: z.string() }));
validateItems(run, v.object({ name: v.string() }));
csv({ fields: Product });
writeTo(run, ['a.csv', { target: 'b.xml', fields: { name: 'Name' }, filter: Product.is }], {
  filter: (item) => item.price > 1,
});
