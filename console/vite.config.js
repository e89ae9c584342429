import { defineConfig } from 'vite';

export default defineConfig({
  base: '/console/',
  logLevel: 'warn',
  build: {
    outDir: '../dist/console',
    emptyOutDir: true,
    // The Content-Security-Policy allows no data: URLs.
    assetsInlineLimit: 0,
    // Libraries say "use client" for servers that render React, which is no fault here.
    rolldownOptions: { checks: { moduleLevelDirective: false } },
    license: { fileName: 'licenses.md' },
  },
  server: { host: '127.0.0.1', proxy: { '^/(api|sites)/': process.env.VARVE_URL ?? 'http://127.0.0.1:8000' } },
});
