// The shortest crawl from code: npm start
import { pipeline } from 'node:stream/promises';
import { crawl, ndjson } from 'silkline';
import shop from './shop.js';

await pipeline(crawl(shop), ndjson(), process.stdout);
