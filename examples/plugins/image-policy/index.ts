import { JSON } from 'json-as';
import { answer, isGiven, log, readCall } from '../stdio';

/** A field that is null changes nothing. */
@json
class Amendment {
  labels: Map<string, string> = new Map<string, string>();
  ttl_seconds: JSON.Box<u64> | null = null;
}

@json
class Answer {
  refuse: string | null = null;
  amend: Amendment | null = null;
}

function isAllowed(image: string, patterns: string): bool {
  const all = patterns.split(',');
  for (let index = 0; index < all.length; index++) {
    const pattern = all[index].trim();
    if (pattern.endsWith('*') ? image.startsWith(pattern.slice(0, -1)) : image == pattern) return true;
  }
  return false;
}

function judge(request: JSON.Obj, settings: JSON.Obj): Answer {
  const allowed = settings.getAs<string>('images');
  if (isGiven(request, 'image')) {
    const image = request.getAs<string>('image');
    if (!isAllowed(image, allowed)) {
      log(`refused ${image}`);
      return { refuse: `The image must be one of ${allowed}.` };
    }
  } else if (!settings.getAs<bool>('allow_snapshots')) {
    return { refuse: 'A sandbox may not start from a snapshot.' };
  }
  const amend = new Amendment();
  amend.labels.set('team', settings.getAs<string>('team'));
  const lifetime = u64(settings.getAs<f64>('ttl_seconds'));
  if (lifetime > 0 && !isGiven(request, 'ttl_seconds')) amend.ttl_seconds = new JSON.Box<u64>(lifetime);
  return { amend };
}

// With only `veto` and `amend`, every call is a request for a sandbox.
const call = readCall();
answer(judge(call.getAs<JSON.Obj>('request'), call.getAs<JSON.Obj>('settings')));
