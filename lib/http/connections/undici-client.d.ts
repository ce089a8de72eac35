// undici has no types for its inner files. test/private-parts.test.js fails when this one moves.
declare module 'undici/lib/dispatcher/client.js' {
  export { Client as default } from 'undici';
}
