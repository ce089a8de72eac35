import { RecentMap } from '../base/recent-map.js';
import type { Fields } from './item.js';

type CreateItem = (values: object) => object;

/** Identifies an item declaration across processes: its field names, and the source text of its serializers. */
export type DeclarationId = [names: string, serializers: string];

/** The declarations of the loaded modules, by names and then by serializers. It holds nothing of any run. */
const declarations: RecentMap<Map<string, CreateItem>> = new RecentMap(4096);

export function declarationIdOf(fields: Fields): DeclarationId {
  const serializers = Object.values(fields).map(({ serializer }) => String(serializer ?? ''));
  return [JSON.stringify(Object.keys(fields)), serializers.some(Boolean) ? serializers.join('\n') : ''];
}

/** Lets a job make a declared item again from the values that it has stored. */
export function rememberDeclaration(fields: Fields, create: CreateItem): void {
  const [names, serializers] = declarationIdOf(fields);
  declarations.set(names, (declarations.get(names) ?? new Map()).set(serializers, create));
}

/**
 * Returns the function that makes items of this declaration. A serializer may have been corrected meanwhile, so the
 * names are enough if only one declaration has them. Without serializers, a plain object will do.
 */
export function findDeclaration([names, serializers]: DeclarationId): CreateItem | undefined {
  const candidates = declarations.get(names);
  const found = candidates?.size === 1 ? [...candidates.values()][0] : candidates?.get(serializers);
  return found ?? (serializers === '' ? (values) => values : undefined);
}
