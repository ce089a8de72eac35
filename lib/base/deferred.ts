// Large packages that a synchronous call may need, and that most crawls never use. `import defer` loads a package
// now and runs it when one of its members is first read. Import them from '#deferred', and read no member at the
// top level of a module. The build compiles this file alone, into JavaScript that Node 20 can run.

// @ts-expect-error tsc refuses this syntax for Node, but only rolldown compiles it.
import defer * as xmldom from '@xmldom/xmldom';
// @ts-expect-error As above.
import defer * as acorn from 'acorn';
// @ts-expect-error As above.
import defer * as toughCookie from 'tough-cookie';
// @ts-expect-error As above.
import defer * as xpath from 'xpath';

export { acorn, toughCookie, xmldom, xpath };
