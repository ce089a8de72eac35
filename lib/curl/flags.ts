import { didYouMean } from '../base/nearest.js';
import { invalidCurl } from './words.js';

/** A flag by its long name, or `url` for a word that is no flag. */
export type Flag = [name: string, value: string];

function names(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}

const SHORT: ReadonlyMap<string, string> = new Map(
  `X=request H=header b=cookie d=data G=get I=head u=user A=user-agent e=referer g=globoff r=range F=form
  k=insecure x=proxy m=max-time L=location s=silent S=show-error v=verbose i=include f=fail o=output O=remote-name
  c=cookie-jar w=write-out D=dump-header N=no-buffer #=progress-bar`
    .split(/\s+/)
    .map((pair) => pair.split('=') as [string, string]),
);

const WITH_VALUE: ReadonlySet<string> = names(`url request header cookie data data-raw data-ascii data-binary
  data-urlencode json user user-agent referer range oauth2-bearer form form-string proxy max-time
  output cookie-jar write-out dump-header connect-timeout retry max-redirs`);

const WITHOUT_VALUE: ReadonlySet<string> = names(`get head globoff insecure basic compressed location silent
  show-error verbose include fail remote-name no-buffer progress-bar path-as-is http1.0 http1.1 http2 http3`);

/** The flags among curl's arguments, `-sSL` and `-XPOST` taken apart. */
export function flagsOf(words: readonly string[]): Flag[] {
  const flags: Flag[] = [];
  const rest = words.toReversed();
  for (let word = rest.pop(); word !== undefined; word = rest.pop()) {
    if (!word.startsWith('-')) {
      flags.push(['url', word]);
      continue;
    }
    const long = word.startsWith('--');
    const written = long ? (word.split('=', 1)[0] as string) : word.slice(0, 2);
    const attached = word.length > written.length ? word.slice(written.length + Number(long)) : undefined;
    const name = long ? written.slice(2) : (SHORT.get(written.slice(1)) ?? '');
    if (WITHOUT_VALUE.has(name)) {
      flags.push([name, '']);
      if (attached && !long) rest.push(`-${attached}`);
    } else if (WITH_VALUE.has(name)) {
      const value = attached ?? rest.pop();
      if (value === undefined) throw invalidCurl(`${written} has no value.`);
      flags.push([name, value]);
    } else {
      const known = long ? [...WITH_VALUE, ...WITHOUT_VALUE].map((each) => `--${each}`) : [];
      throw invalidCurl(`the flag ${written} is not supported. Remove it.${didYouMean(written, known)}`);
    }
  }
  return flags;
}
