export type {
  FailedMedia,
  FilesOptions,
  ImagesOptions,
  MediaOptions,
  MediaPathContext,
  StoredFile,
  StoredImage,
} from './options.js';
export { files, images } from './stages.js';
