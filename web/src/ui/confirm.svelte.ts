interface Question {
  title: string;
  text: string;
  verb: string;
  action: () => Promise<void>;
}

/** What `Overlays` is asking. */
export const confirmation: { question?: Question } = $state({});

/** Asks before an action that cannot be undone. */
export function confirm(question: Question): void {
  confirmation.question = question;
}
