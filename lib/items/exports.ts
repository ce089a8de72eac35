export type { Field, Processor } from '../model/item.js';
export { defineItem, field, type ItemDeclaration } from './define-item.js';
export { dropDuplicates } from './drop-duplicates.js';
export { type Loader, type LoaderOptions, loader } from './loader.js';
export { type MapItemsOptions, mapItems } from './map-items.js';
export { compose, identity, join, mapCompose, takeFirst } from './processors.js';
export { defineTableItem, type TableItemDeclaration } from './table-item.js';
export { validateItems } from './validate-items.js';
