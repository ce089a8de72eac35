import { constants, deflateRawSync, gunzipSync, gzipSync } from 'node:zlib';

/** A route whose body never ends. */
export function endless(headers = {}, piece = Buffer.alloc(65_536, 'x')) {
  return (_req, res) => {
    const fill = () => {
      while (!res.destroyed && res.write(piece));
    };
    res.writeHead(200, headers).on('drain', fill);
    fill();
  };
}

/** A route that sends one byte every `ms`. */
export function trickle(ms) {
  return (_req, res) => {
    const timer = setInterval(() => res.write('x'), ms);
    res.on('close', () => clearInterval(timer)).flushHeaders();
  };
}

export function encoded(name, body) {
  return (_req, res) => void res.writeHead(200, { 'content-encoding': name }).end(body);
}

/** 1 GiB of zeros as gzip: one flushed mebibyte, 1,024 times over. */
export function gzipBomb() {
  const block = deflateRawSync(Buffer.alloc(1 << 20), { finishFlush: constants.Z_FULL_FLUSH });
  return Buffer.concat([gzipSync('').subarray(0, 10), ...Array(1024).fill(block), deflateRawSync('')]);
}

/** 1 GiB of zeros as brotli, ready made since compressing it takes seconds. */
export function brotliBomb() {
  return gunzipSync(
    Buffer.from(
      'H4sIAAAAAAAAAzv//389gwrDo40ORe////z/n7+BxUFGrOHdX/v///8zTmDoOMx0Ye//5///2zMIMRRGMOz6/v/P///sDkwKfNwO3//N////P4MHw5FExhf3/n/+/1+egbPBQofh7u/6f///MyswCrSzLqj+fx5qyQaGklFLRi0ZipbYAwDrJdAFKQMAAA==',
      'base64',
    ),
  );
}
