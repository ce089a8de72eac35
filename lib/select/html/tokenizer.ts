import { Tokenizer, type TokenizerCallbacks } from 'htmlparser2';

/** The part of htmlparser2's tokenizer that we call or override. Its own types keep most of it private. */
interface TokenizerInternals {
  buffer: string;
  index: number;
  write(text: string): void;
  end(): void;
  fastForwardTo(code: number): boolean;
  stateInTagName(code: number): void;
  stateInClosingTagName(code: number): void;
  stateInAttributeName(code: number): void;
}

type Constructor = new (
  options: { decodeEntities: boolean },
  callbacks: TokenizerCallbacks,
) => TokenizerInternals;

// test/private-parts.test.js fails when a new version of htmlparser2 changes these members.
const Base = Tokenizer as unknown as Constructor;

/** The offset of the first character from `index` on that may end a name, or of the last character. */
function endOfName(text: string, index: number): number {
  let at = index;
  for (const last = text.length - 1; at < last && text.charCodeAt(at) > 0x3e; ) at++;
  return at;
}

/**
 * The tokenizer takes one turn of its state machine for each character. This one gives the same tokens, but
 * skips to the next character that can change the state. It needs the whole text in one `write()`.
 */
class SkippingTokenizer extends Base {
  override fastForwardTo(code: number): boolean {
    const found = this.buffer.indexOf(String.fromCharCode(code), this.index + 1);
    this.index = found < 0 ? this.buffer.length - 1 : found;
    return found >= 0;
  }

  override stateInTagName(): void {
    this.index = endOfName(this.buffer, this.index);
    super.stateInTagName(this.buffer.charCodeAt(this.index));
  }

  override stateInClosingTagName(): void {
    this.index = endOfName(this.buffer, this.index);
    super.stateInClosingTagName(this.buffer.charCodeAt(this.index));
  }

  override stateInAttributeName(): void {
    this.index = endOfName(this.buffer, this.index);
    super.stateInAttributeName(this.buffer.charCodeAt(this.index));
  }
}

/** Runs htmlparser2's tokenizer over `text`. Character references are left to the caller. */
export function tokenize(text: string, callbacks: TokenizerCallbacks): void {
  const tokenizer = new SkippingTokenizer({ decodeEntities: false }, callbacks);
  tokenizer.write(text);
  tokenizer.end();
}
