export { requestFromCurl } from '../model/from-curl.js';
export { openShell } from './open-shell.js';
