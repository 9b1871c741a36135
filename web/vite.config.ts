import { svelte } from '@sveltejs/vite-plugin-svelte';
import { defineConfig } from 'vite';

export default defineConfig({
  // The server may live under any path prefix, which it writes into `<base>`.
  base: './',
  plugins: [svelte()],
  build: {
    // The content security policy allows no `data:` fonts.
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1100,
  },
});
