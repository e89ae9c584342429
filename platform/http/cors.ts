import cors from '@fastify/cors';
import type { FastifyInstance } from 'fastify';

/** An origin may be given as `https://*.example.com`, where the star is one label. */
export async function allowOrigins(server: FastifyInstance, origins: readonly string[]): Promise<void> {
  if (origins.length === 0) return;
  await server.register(cors, {
    origin: origins.map((origin) => new RegExp(`^${origin.replace(/[^\w*]/g, '\\$&').replaceAll('*', '[a-z0-9-]+')}$`)),
    credentials: true,
    methods: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
    exposedHeaders: ['Varve-Position', 'ETag', 'Retry-After', 'Content-Disposition'],
    maxAge: 600,
  });
}
