// Every example crawls the site that `silkline demo` serves. Importing this file starts it on a free local port.
import { serveDemoSite } from '../dist/cli/demo-site/server.js';

const { origin, server } = await serveDemoSite();
server.unref().on('connection', (socket) => socket.unref());

/** The demo site's address, such as `http://127.0.0.1:40123`. */
export const site: string = origin;
