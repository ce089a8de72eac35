export { ndjson } from './ndjson.js';
