/** A file to upload through `<input type="file">`. */
export interface FormFile {
  filename: string;
  body: Uint8Array | string;
  /** The media type: `application/octet-stream` by default. */
  type?: string;
}

/**
 * Values for a form's controls, by name. An array sends several, `true` and `false` tick and clear a
 * checkbox, `null` leaves a control out, and `undefined` keeps what the page has.
 */
export type FormValues = Readonly<
  Record<
    string,
    string | number | boolean | FormFile | readonly (string | number | FormFile)[] | null | undefined
  >
>;

/** How a form is sent. */
export interface FormOptions {
  /** The submit button, by name, CSS selector or label; false for none. The first by default. */
  click?: string | false;
}
