<script lang="ts">
  import { api } from '../../api';
  import { ApiError, messageOf } from '../../api/http';
  import { account } from '../../state/account.svelte';
  import { readStored, writeStored } from '../../state/storage';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Entry from './Entry.svelte';

  /** A tab that comes back this often, each time this soon, does not keep the preview's cookie. */
  const MAX_ROUNDS = 3;
  const ROUND_MS = 15_000;

  let { query }: { query: URLSearchParams } = $props();
  let entering: Promise<void> = $state(enter());

  function countRound(preview: string): void {
    const last = readStored('preview', 'sessionStorage');
    const rounds = last.preview === preview && Date.now() - Number(last.at) < ROUND_MS ? Number(last.rounds) + 1 : 1;
    writeStored('preview', rounds > MAX_ROUNDS ? {} : { preview, rounds, at: Date.now() }, 'sessionStorage');
    if (rounds > MAX_ROUNDS)
      throw new Error('This browser does not keep the preview’s cookie. Allow cookies for it, and try again.');
  }

  async function enter(): Promise<void> {
    const [machine, port] = [query.get('machine') ?? '', query.get('port') ?? ''];
    if (!/^[\w-]+$/.test(machine) || !/^\d+$/.test(port))
      throw new Error('This address names no preview. Check the link.');
    const { url } = await api.createTicket(machine, Number(port), query.get('path') ?? undefined);
    countRound(`${machine} ${port}`);
    location.replace(url);
  }

  function explain(error: unknown): string {
    const status = error instanceof ApiError ? error.status : undefined;
    if (status !== 403 && status !== 404) return messageOf(error);
    const reason = status === 404 ? 'Its machine is gone, or it is not shared with you.' : messageOf(error);
    return `${reason} You are logged in as ${account.user?.email}. Ask its owner to share the port.`;
  }
</script>

{#await entering}
  <Entry title="Opening the preview"><Loading retry={() => {}} /></Entry>
{:then}
  <Entry title="Opening the preview"><Loading retry={() => {}} /></Entry>
{:catch error}
  <Entry title="The preview did not open">
    <Alert>{explain(error)}</Alert>
    <Button look="primary" onclick={() => (entering = enter())}>Try again</Button>
    <a class="link" href="./">Go to machines</a>
  </Entry>
{/await}
