/// <reference types="node" preserve="true" />

export { type CallbackOutput, type CallbackTest, runCallback } from './testing/run-callback.js';
export type { SavedPage } from './testing/saved-page.js';
