import type { Options } from '../../index.js';
import { type RenderAction, renderOptionsOf } from '../../model/render-options.js';

/** The flags that ask for a browser. */
export interface RenderFlags {
  render?: 'always' | 'auto';
  scroll?: boolean;
  click?: string[];
}

/** The option `render` that the flags ask for. It keeps what `base`, the option without them, has set. */
export function renderFromFlags(
  { render, scroll, click = [] }: RenderFlags,
  base: Options['render'],
): Options['render'] {
  // A crawl also visits pages that lack the element, so a click is optional.
  const actions: RenderAction[] = click.map((selector) => ({
    click: selector,
    repeat: true,
    optional: true,
  }));
  if (scroll) actions.push({ scroll: 'end' });
  if (actions.length === 0) {
    if (render === undefined) return undefined;
    if (typeof base !== 'object') return render === 'auto' ? render : true;
  }
  const options = renderOptionsOf(base);
  const auto = render === undefined ? options.auto : render === 'auto';
  return { ...options, auto, actions: [...(options.actions ?? []), ...actions] };
}
