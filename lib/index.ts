export { SilklineError } from './base/error.js';
