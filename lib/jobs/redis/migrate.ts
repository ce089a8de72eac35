import { lossesOfFormat1 } from '../kept-failure.js';
import type { Connection } from './connection.js';
import { FORMAT } from './layout.js';

/** Brings a job of format 1 up to date. It is safe to repeat, and the format is raised last. */
export async function migrate(connection: Connection): Promise<void> {
  const { prefix } = connection;
  await connection.call(async (client) => {
    if (Number(await client.hget(`${prefix}meta`, 'format')) !== 1) return;
    for (const [worker, stats] of Object.entries(await client.hgetall(`${prefix}stats`))) {
      for (const [id, loss] of lossesOfFormat1(JSON.parse(stats)))
        await client.hset(`${prefix}kept`, `${id} ${worker}`, JSON.stringify(loss));
    }
    await client.hset(`${prefix}meta`, 'format', FORMAT);
  });
}
