export { findBrowser } from './find-browser.ts';
export { type LaunchedExtension, launchExtension, type LaunchOptions } from './launch-extension.ts';
