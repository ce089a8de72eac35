export { type MapItemsOptions, mapItems } from './map-items.js';
