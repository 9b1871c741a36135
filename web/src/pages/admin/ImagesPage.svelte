<script lang="ts">
  import { api } from '../../api';
  import type { Image } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followImages } from '../../state/lists';
  import { followProgress } from '../../state/progress.svelte';
  import { system } from '../../state/system.svelte';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import Time from '../../ui/Time.svelte';
  import { toasts } from '../../ui/toasts.svelte';
  import ImageCells from '../stored/ImageCells.svelte';

  const HOST_IMAGE = 'host';

  const images = followImages();
  let dialog: 'pull' | 'import' | undefined = $state();
  let name: string = $state('');
  let files: FileList | undefined = $state();

  followProgress(images, api.image);

  function onclose(): void {
    [dialog, name, files] = [undefined, '', undefined];
  }

  async function pull(): Promise<void> {
    images.add(await api.pullImage(name.trim()));
  }

  async function importFile(): Promise<void> {
    if (files?.[0]) images.add(await api.importImage(files[0], name.trim()));
  }

  function confirmPrune(): void {
    confirm({
      title: 'Prune images?',
      text: 'The pulled images that no machine uses are deleted. Imported ones stay.',
      verb: 'Prune',
      action: async () => {
        const { length } = (await api.pruneImages()).items;
        toasts.show({ text: `Deleted ${length} ${length === 1 ? 'image' : 'images'}.`, tone: 'good' });
      },
    });
  }
</script>

<Page title="Images" text="What this server has pulled or imported.">
  {#snippet actions()}
    {#if account.can('image.manage')}
      <Button onclick={confirmPrune}>Prune</Button>
      <Button onclick={() => (dialog = 'import')}>Import</Button>{/if}
    <Button look="primary" icon="plus" onclick={() => (dialog = 'pull')}>Pull</Button>
  {/snippet}

  <ListTable list={images}>
    {#snippet headings()}<th>Name</th><th>Size</th><th class="wide-only">Added</th><th class="wide-only">
        Last used
      </th>{/snippet}
    {#snippet cells(image: Image)}
      <ImageCells {image} />
      <td class="muted wide-only"><Time at={image.created_at} /></td>
      <td class="muted wide-only">
        {#if image.state === 'ready'}<Time at={image.used_at} />{/if}
      </td>
    {/snippet}
    {#snippet actions({ id, name, state }: Image)}
      {#if account.can('image.manage')}<DeleteButton
          {name}
          text={state === 'pending' ? 'This ends its transfer.' : 'Sandboxes that were made from it keep their files.'}
          action={() => api.deleteImage(id)}
        />{/if}
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="layers"
        title="No images yet"
        text="One is pulled when a sandbox first needs it. Pull it now to spare that wait."
      />
    {/snippet}
  </ListTable>
</Page>

{#if dialog === 'pull'}
  <FormDialog title="Pull an image" verb="Pull" action={pull} {onclose}>
    <Field label="Image" hint="Any name that Docker takes. A newer version replaces the one that is here.">
      <TextInput
        placeholder="ubuntu:24.04"
        suggestions={system.current?.short_images.filter((short) => short !== HOST_IMAGE)}
        required
        bind:value={name}
      />
    </Field>
  </FormDialog>
{:else if dialog === 'import'}
  <FormDialog title="Import an image" verb="Import" action={importFile} {onclose}>
    <Field label="File" hint="From “docker save”, or an OCI archive. Plain, gzip or zstd.">
      <input type="file" required bind:files />
    </Field>
    <Field label="Name"><TextInput placeholder="The name in the file" bind:value={name} /></Field>
  </FormDialog>
{/if}
