import { Transform } from 'node:stream';

/** Turns items into lines of JSON. */
export function ndjson(): Transform {
  return new Transform({
    writableObjectMode: true,
    transform: (item: unknown, _encoding, done) => done(null, `${JSON.stringify(item)}\n`),
  });
}
