import type { Challenge, Enrollment, Verification } from '../../api/types';

type Answer = Verification['passkey'];

/** Browsers word their refusals for developers. */
const REFUSALS: Record<string, string> = {
  NotAllowedError: 'No passkey was used. Try again, or choose another way.',
  InvalidStateError: 'This device already has a passkey for your account.',
};

async function ask(ceremony: () => Promise<Credential | null>): Promise<Answer> {
  if (!window.PublicKeyCredential?.parseRequestOptionsFromJSON)
    throw new Error('This browser is too old for passkeys. Update it.');
  try {
    return ((await ceremony()) as PublicKeyCredential).toJSON() as Answer;
  } catch (cause) {
    throw new Error(REFUSALS[(cause as Error).name] ?? (cause as Error).message, { cause });
  }
}

export function createPasskey({ passkey_options }: Enrollment): Promise<Answer> {
  const options = passkey_options as unknown as PublicKeyCredentialCreationOptionsJSON;
  return ask(() =>
    navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options) }),
  );
}

export async function answerWithPasskey({ token, passkey_options }: Challenge): Promise<Verification> {
  const options = passkey_options as unknown as PublicKeyCredentialRequestOptionsJSON;
  const passkey = await ask(() =>
    navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options) }),
  );
  return { challenge: token, passkey };
}
