//! Join tokens, and trading one for a place among the agents.

use std::collections::BTreeMap;
use std::time::Duration;

use berth_protocol::api::{
    AgentKind, CreateJoinToken, JoinToken, Level, Lifetime, NewJoinToken, Page, PageQuery, Secret, Traits,
};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use berth_runtime::remote::Hello;
use serde::{Deserialize, Serialize};

use super::{NewNode, NodeKind, NodeRecord};
use crate::access::{Object, Permission, authorize, authorize_here};
use crate::credentials::{Credential, Kind};
use crate::machines::{check_labels, names};
use crate::store::{Db, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result, Visit, new_id};

const MAX_USES: u64 = 100_000;
const MAX_TOKENS: usize = 200;

#[derive(Serialize, Deserialize)]
struct Terms {
    /// What its maker's credential could join.
    kinds: Vec<AgentKind>,
    uses_left: u64,
    labels: BTreeMap<String, String>,
    require_approval: bool,
    replaces: Option<Id>,
}

fn to_join(kind: AgentKind) -> Permission {
    if kind == AgentKind::Host { Permission::HostJoin } else { Permission::NodeManage }
}

fn describe(token: &Credential) -> Result<JoinToken> {
    let Terms { kinds, uses_left, labels, require_approval, replaces } = token.details()?;
    let (kind, expires_at) =
        (kinds.first().copied().filter(|_| kinds.len() == 1), Some(token.expires_at).filter(|end| *end != Time::NEVER));
    Ok(JoinToken {
        id: token.id.clone(),
        user_id: token.user_id()?.clone(),
        kind,
        uses_left,
        labels,
        require_approval,
        replaces,
        created_at: token.created_at,
        expires_at,
    })
}

fn former_id(hello: &Hello) -> Option<Id> {
    Id::parse(IdKind::Node, hello.former_id.as_ref()?.as_str())
}

/// It repeats only what the agent has said itself.
fn way_back(hello: &Hello) -> String {
    let agent = former_id(hello).map_or("AGENT".into(), |id| id.to_string());
    format!("To return with all that it has, it needs a token from `berth agents join --replaces {agent}`.")
}

impl Db<'_> {
    /// Under another id, an agent's machines would be out of reach, and their files cleared as orphans. The answer does
    /// not depend on what another organization has.
    async fn refuse_a_double(&mut self, hello: &Hello, organization_id: &Id, replaces: Option<&Id>) -> Result<()> {
        let former = match former_id(hello).filter(|id| Some(id) != replaces) {
            Some(id) => self.node(&id).await?,
            None => None,
        };
        let why = if former.is_some_and(|node| node.organization_id == *organization_id) {
            "is that of an agent that the server still lists"
        } else if hello.holds_data && replaces.is_none() {
            "has sandboxes, snapshots or volumes that a new node would delete"
        } else {
            return Ok(());
        };
        Err(Code::Forbidden.because(format!("This data folder {why}. {}", way_back(hello))))
    }

    /// The old key stops working, and its link is no longer the agent's.
    pub(super) async fn set_key(&mut self, node: &mut NodeRecord, key: Option<&Secret>) -> Result<()> {
        self.run(sql!("DELETE FROM credentials WHERE id = $1", node.key_id.take())).await?;
        let Some(key) = key else { return Ok(()) };
        if !key
            .0
            .strip_prefix("berth_agent_")
            .is_some_and(|digits| digits.len() == 48 && digits.bytes().all(|byte| byte.is_ascii_hexdigit()))
        {
            return Err(Fault::invalid("This is not an agent's key."));
        }
        let credential = Credential::new(Kind::Agent, &node.organization_id, None, Duration::MAX).with(&node.id);
        node.key_id = Some(credential.id.clone());
        self.issue_as(&credential, key).await
    }
}

impl Control {
    pub async fn create_join_token(&self, actor: &Actor, request: CreateJoinToken) -> Result<NewJoinToken> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let replaced = match &request.replaces {
            Some(reference) => Some(db.find_agent(reference, Permission::MachineDelete).await?),
            None => None,
        };
        let wanted = replaced.as_ref().map(|node| node.as_agent().kind).or(request.kind);
        let mut kinds = vec![AgentKind::Host, AgentKind::Node];
        kinds.retain(|kind| wanted.is_none_or(|wanted| wanted == *kind) && member.has(to_join(*kind)));
        authorize_here(actor, to_join(kinds.first().copied().or(wanted).unwrap_or(AgentKind::Host)))?;
        let (uses_left, labels) = (request.uses.unwrap_or(1), request.labels.unwrap_or_default());
        Fault::check_range("uses", uses_left, 1, if replaced.is_some() { 1 } else { MAX_USES })?;
        check_labels(&labels)?;
        if db.live_credentials(Kind::Join, &member.user_id).await?.len() >= MAX_TOKENS {
            return Err(Code::LimitReached.because(format!("A user has at most {MAX_TOKENS} join tokens. Revoke one.")));
        }
        let lifetime = request
            .expires_in
            .unwrap_or(Lifetime::Seconds(DAY.as_secs()))
            .duration(DAY * 3650)?
            .unwrap_or(Duration::MAX);
        let terms = Terms {
            kinds,
            uses_left,
            labels,
            require_approval: request.require_approval == Some(true),
            replaces: replaced.map(|node| node.id),
        };
        let credential =
            Credential::new(Kind::Join, &member.organization_id, Some(&member.user_id), lifetime).with(&terms);
        let (token, about) = (db.issue(&credential).await?, describe(&credential)?);
        db.emit("join_token.created", credential.ownership(), &credential.id, &about);
        let (url, role) = (&self.public_url, if about.kind == Some(AgentKind::Node) { " --node" } else { "" });
        let command =
            Secret(format!("curl -fsSL '{url}install.sh' | sh -s -- --server '{url}' --token {}{role}", token.0));
        db.commit().await.map(|()| NewJoinToken { token, command, about })
    }

    /// One's own, or everyone's for those who manage nodes.
    pub async fn list_join_tokens(&self, actor: &Actor, page: &PageQuery) -> Result<Page<JoinToken>> {
        let (sees_all, mut db) = (actor.member()?.has(Permission::NodeManage), self.store.read(actor));
        let whose = db.whose(None, Some(sees_all), Permission::HostJoin, Permission::NodeManage).await?;
        let select = sql!(
            "SELECT * FROM credentials WHERE organization_id = $1 AND kind = $2 AND revoked_at IS NULL AND expires_at > $3",
            actor.member()?.organization_id,
            Kind::Join,
            Time::now(),
        );
        db.page(whose.narrow(select), page).await?.try_map(|token| describe(&token))
    }

    /// The agents that have joined with it stay.
    pub async fn revoke_join_token(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let permission =
            if actor.member()?.has(Permission::NodeManage) { Permission::NodeManage } else { Permission::HostJoin };
        let token = authorize(actor, permission, db.live_credential(Kind::Join, id).await?)?;
        db.revoke(&token.id).await?;
        db.emit("join_token.revoked", token.ownership(), &token.id, &describe(&token)?);
        db.commit().await
    }

    /// The agent whose key this is, or that it now becomes.
    pub(super) async fn identify(&self, visit: &Visit, hello: &Hello) -> Result<NodeRecord> {
        let mut db = self.store.read(&Actor::BERTH);
        if let Some(key) = db.live_credential_of(Kind::Agent, &hello.key).await?
            && let Some(node) = db.node(&key.details()?).await?
        {
            return Ok(node);
        }
        let unknown = || {
            Code::Unauthorized.because(format!(
                "The server does not know this agent's key; it is removed or revoked. {}",
                way_back(hello)
            ))
        };
        let spent = || Code::Unauthorized.because("The join token is unknown, used up, expired or revoked.");
        let secret = hello.join_token.as_ref().ok_or_else(unknown)?;
        let user_id = db.live_credential_of(Kind::Join, secret).await?.ok_or_else(spent)?.user_id()?.clone();
        let actor = Actor::visitor(visit).named(&user_id, db.account(&user_id).await?.label());
        let _turn = self.links.writers.acquire().await;
        let mut db = self.store.write_access(&actor).await?;
        let token = db.live_credential_of(Kind::Join, secret).await?.ok_or_else(spent)?;
        let (mut terms, kind): (Terms, _) =
            (token.details()?, if hello.offer.is_some() { AgentKind::Node } else { AgentKind::Host });
        let rights = db.rights(&user_id, &token.organization_id).await?;
        if !(terms.kinds.contains(&kind) && rights.is_admitted && rights.permissions.has(to_join(kind))) {
            return Err(Code::Forbidden
                .because(format!("This join token, or its maker, cannot join a {}.", serde_json::json!(kind))));
        }
        db.refuse_a_double(hello, &token.organization_id, terms.replaces.as_ref()).await?;
        terms.uses_left -= 1;
        db.set_details(&token.id, &terms).await?;
        if terms.uses_left == 0 {
            db.revoke(&token.id).await?;
        }
        let mut node = match &terms.replaces {
            Some(id) => db.lock_node(id).await.map_err(|_| spent())?,
            None => {
                let (kind, traits) = (
                    if kind == AgentKind::Host { NodeKind::Host } else { NodeKind::Node },
                    Traits { labels: terms.labels, ..Traits::default() },
                );
                let new = NewNode {
                    id: &new_id(IdKind::Node),
                    ownership: token.ownership(),
                    kind,
                    name: names::made_from(&hello.name),
                    traits,
                };
                NodeRecord {
                    is_pending: terms.require_approval,
                    facts: hello.heartbeat.facts.clone(),
                    ..db.insert_node(new).await?
                }
            }
        };
        if let Some(id) = &node.machine_id {
            let level = rights.level_on(&user_id, &db.lock_machine(id).await?.ownership());
            let manages = level == Some(Level::Manage) || rights.permissions.has(Permission::MachineManageAny);
            if !(manages && rights.permissions.has(Permission::MachineDelete)) {
                return Err(Code::Forbidden.because("This join token's maker may no longer replace the host."));
            }
        }
        node.address = visit.address.to_string();
        db.set_key(&mut node, Some(&hello.key)).await?;
        db.disconnect(&mut node).await?;
        db.add_host(&mut node).await?;
        db.save_node_with(["agent.joined", "node.joined"], &node).await?;
        db.commit().await.map(|()| node)
    }
}
