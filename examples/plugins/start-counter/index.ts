import { JSON } from 'json-as';
import { answer, isGiven, readCall } from '../stdio';

@json
class Notification {
  to: string = '';
  title: string = '';
}

@json
class Answer {
  /** Only the keys that change. */
  store: Map<string, u64> = new Map<string, u64>();
  notify: Notification[] = [];
  reply: Map<string, u64> | null = null;
}

/** The store has a count for each user's id. */
function countOf(store: JSON.Obj, id: string): u64 {
  return store.has(id) ? u64(store.getAs<f64>(id)) : 0;
}

function count(call: JSON.Obj): Answer {
  const result = new Answer();
  const machine = call.getAs<JSON.Obj>('event').getAs<JSON.Obj>('data');
  if (machine.getAs<string>('kind') != 'sandbox') return result;
  const owner = machine.getAs<string>('owner_id');
  const total = countOf(call.getAs<JSON.Obj>('store'), owner) + 1;
  result.store.set(owner, total);
  if (total % u64(call.getAs<JSON.Obj>('settings').getAs<f64>('every')) == 0) {
    result.notify.push({ to: owner, title: `That was your sandbox number ${total}` });
  }
  return result;
}

/** Any member may call a route, so the plugin decides who sees what. With no reply, the caller gets 404. */
function serve(call: JSON.Obj): Answer {
  if (call.getAs<string>('route') != 'counts') return new Answer();
  const user = call.getAs<JSON.Obj>('user');
  const store = call.getAs<JSON.Obj>('store');
  const seesAll = isGiven(user, 'role') && ['owner', 'admin'].includes(user.getAs<string>('role'));
  const ids = seesAll ? store.keys() : [user.getAs<string>('id')];
  const reply = new Map<string, u64>();
  for (let index = 0; index < ids.length; index++) reply.set(ids[index], countOf(store, ids[index]));
  return { reply };
}

const call = readCall();
answer(call.getAs<string>('hook') == 'event' ? count(call) : serve(call));
