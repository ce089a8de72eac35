// Large packages that a synchronous call may need, and that most crawls never use. `import defer` loads a package
// now and runs it when one of its members is first read. Import them from '#deferred', and read no member at the
// top level of a module. The build compiles this file alone, into JavaScript that Node 20 can run.

// @ts-expect-error tsc refuses this syntax for Node, but only rolldown compiles it.
import defer * as encodings from '@exodus/bytes/encoding-lite.js';
// @ts-expect-error As above.
import defer * as multiByte from '@exodus/bytes/multi-byte.js';
// @ts-expect-error As above.
import defer * as singleByte from '@exodus/bytes/single-byte.js';
// @ts-expect-error As above.
import defer * as xmldom from '@xmldom/xmldom';
// @ts-expect-error As above.
import defer * as acorn from 'acorn';
// @ts-expect-error As above.
import defer * as csvParse from 'csv-parse/sync';
// @ts-expect-error As above.
import defer * as parse5 from 'parse5';
// @ts-expect-error As above.
import defer * as pinoSerializers from 'pino-std-serializers';
// @ts-expect-error As above.
import defer * as safeStringify from 'safe-stable-stringify';
// @ts-expect-error As above.
import defer * as toughCookie from 'tough-cookie';
// @ts-expect-error As above.
import defer * as xpath from 'xpath';

export {
  acorn,
  csvParse,
  encodings,
  multiByte,
  parse5,
  pinoSerializers,
  safeStringify,
  singleByte,
  toughCookie,
  xmldom,
  xpath,
};
