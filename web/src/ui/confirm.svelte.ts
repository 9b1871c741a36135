export interface Question {
  title: string;
  text: string;
  verb: string;
  /** The user may say why, and the action gets that. */
  takesReason?: boolean;
  action: (reason?: string) => Promise<unknown>;
}

interface Revelation {
  title: string;
  text: string;
  label: string;
  secret: string;
}

/** What `Overlays` is asking or showing. */
export const confirmation: { question?: Question; revelation?: Revelation } = $state({});

/** Asks before an action that cannot be undone. */
export function confirm(question: Question): void {
  confirmation.question = question;
}

/** Shows a secret that the server gives only once. */
export function reveal(revelation: Revelation): void {
  confirmation.revelation = revelation;
}
