export { createStage } from '../model/stage.js';
