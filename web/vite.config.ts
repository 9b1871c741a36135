import { svelte } from '@sveltejs/vite-plugin-svelte';
import { defineConfig, type Plugin } from 'vite';

/** Makes the widget one file: its styles go into the script, where `WIDGET_STYLES` stands. */
const oneScript: Plugin = {
  name: 'one-script',
  enforce: 'post',
  applyToEnvironment: ({ name }) => name === 'widget',
  generateBundle(_options, bundle) {
    const { 'berth.js': script, 'berth.css': styles } = bundle;
    if (script?.type !== 'chunk' || styles?.type !== 'asset') return this.error('The widget has other files.');
    script.code = script.code
      .replace('WIDGET_STYLES', () => JSON.stringify(styles.source))
      // A page decodes a script in its own encoding, whatever that is.
      .replace(/[\u0080-\uffff]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
    delete bundle['berth.css'];
  },
};

export default defineConfig({
  // The server may live under any path prefix, which it writes into `<base>`.
  base: './',
  plugins: [svelte(), oneScript],
  build: {
    // The content security policy allows no `data:` fonts.
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1100,
    // A rebuild of the app alone would remove the widget.
    emptyOutDir: !process.argv.includes('--watch'),
  },
  builder: {
    // The app comes first, because it empties `dist`.
    async buildApp(builder) {
      for (const name of ['client', 'widget']) await builder.build(builder.environments[name]);
    },
  },
  environments: {
    widget: {
      consumer: 'client',
      build: {
        outDir: 'dist/embed',
        cssCodeSplit: false,
        // Older browsers get `light-dark()` rewritten in a way that only works from a document's root.
        cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
        rolldownOptions: {
          input: 'src/embed/main.ts',
          output: { format: 'iife', entryFileNames: 'berth.js', assetFileNames: 'berth[extname]' },
        },
      },
    },
  },
});
