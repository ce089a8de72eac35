// Combines a crawl with other streams: Readable operators, then Web Streams, then the streaming-iterables library.
import { Readable } from 'node:stream';
import { TransformStream } from 'node:stream/web';
import { crawl, type ItemOf } from 'silkline';
import { batch } from 'streaming-iterables';
import shop from './shop.js';

type Product = ItemOf<typeof shop>;

const inStock = crawl(shop).filter((product: Product) => product.stock > 0);

const labels = Readable.toWeb(inStock).pipeThrough(
  new TransformStream<Product, string>({
    transform: ({ name, price }, stream) => stream.enqueue(`${name}: ${price.toFixed(2)}`),
  }),
);

for await (const five of batch(5, labels)) console.log(JSON.stringify(five));
