<!-- @component An image, always through `img`, where an SVG file runs no script and loads nothing. -->
<script lang="ts" module>
  export const isImage = (name: string): boolean => /\.(a?png|avif|bmp|gif|ico|jpe?g|svg|webp)$/i.test(name);
  export const isSvg = (name: string): boolean => /\.svg$/i.test(name);
</script>

<script lang="ts">
  import type { Files } from '../../api/files';
  import { messageOf } from '../../api/http';
  import type { FileEntry } from '../../api/types';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import { shown } from './paths';
  import { bytesOf } from './text';

  let { files, entry }: { files: Files; entry: FileEntry } = $props();
  let isBroken: boolean = $state(false);

  /** Unlike a `blob:` address, a `data:` one is outside the app's origin even in a tab of its own. */
  async function source(): Promise<string> {
    if (!isSvg(entry.name)) return files.url('content', entry.path).href;
    const reader = new FileReader();
    reader.readAsDataURL(new Blob([await bytesOf(await files.read(entry.path))], { type: 'image/svg+xml' }));
    return new Promise((done) => (reader.onloadend = () => done(String(reader.result))));
  }
</script>

{#snippet failure(text: string)}<Empty icon="file" title="This image does not show here" {text} />{/snippet}

{#await source()}
  <Loading retry={() => {}} />
{:then src}
  {#if isBroken}
    {@render failure('It is damaged, unreadable, or in a format that this browser does not know.')}
  {:else}
    <div><img {src} alt={shown(entry.name)} onerror={() => (isBroken = true)} /></div>
  {/if}
{:catch error}
  {@render failure(messageOf(error))}
{/await}

<style>
  div {
    display: grid;
    place-items: center;
    min-height: 200px;
    border-radius: var(--radius);
    background: repeating-conic-gradient(var(--line) 0 25%, var(--surface) 0 50%) 0 0 / 16px 16px;
  }

  img {
    max-width: 100%;
    max-height: 70dvh;
  }
</style>
