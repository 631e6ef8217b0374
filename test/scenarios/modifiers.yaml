# Blocks, debts and outages.

name: Refusals do not extend a block
policy:
  domain: api
  limits: [{name: login, per: [user], rate: 2/s, block_for: 1m}]
steps:
  - {attributes: {user: a}, repeat: 3, expect: {allowed: 2, retry_after: 1m, events: {refused: 1, blocked: 1}}}
  - {attributes: {user: b}, expect: {allowed: true}}
  - {at: 10s, attributes: {user: a}, repeat: 50, every: 1s, expect: {allowed: false, retry_after: 1s, events: {refused: 50}}}
  - {at: 1m, attributes: {user: a}, repeat: 2, expect: {allowed: true}}
---
name: A shadow limit neither holds nor blocks
policy:
  domain: api
  limits:
    - {name: hold, rate: 1/s, max_delay: 5s, shadow: true}
    - {name: block, rate: 1/s, block_for: 1m, shadow: true}
steps:
  - {attributes: {}, repeat: 3, expect: {allowed: true, held: 0s, status: 200}}
---
name: A request that another limit refuses is not held
policy:
  domain: api
  limits:
    - {name: pace, rate: 1/s, max_delay: 5s}
    - {name: trial, quota: 1}
steps:
  - {attributes: {}, repeat: 2, expect: {allowed: 1, held: 0s}}
---
name: Tokens are checked before a call and charged after it
description: Envoy's AI Gateway sends cost 0 first, then the tokens used, perhaps to another replica.
replicas: 2
policy:
  domain: llm
  limits:
    - {name: calls, per: [user], rate: 100/h, algorithm: fixed_window}
    - {name: tokens, meter: tokens, postpaid: true, per: [user], quota: 1000/day}
steps:
  - descriptors: &ask [{user: a}, {entries: {user: a, meter: tokens}, cost: 0}]
    expect: {allowed: true, descriptors: [{limit: calls, remaining: 99}, {limit: tokens, remaining: 1000}]}
  - {attributes: &used {user: a, meter: tokens}, cost: 999, replica: 2, expect: {remaining: 1}}
  - descriptors: *ask
    expect: {allowed: true, descriptors: [{remaining: 98}, {remaining: 1}]}
  - {attributes: *used, cost: 500, replica: 2, expect: {allowed: true, remaining: 0}}
  - descriptors: *ask
    expect: {allowed: false, limit: tokens, retry_after: 1d, events: {quota_spent: 1}, descriptors: [{remaining: 98}, {allowed: false}]}
  - {at: 1d, descriptors: *ask, expect: {allowed: true, descriptors: [{remaining: 99}, {remaining: 1000}]}}
---
name: A debt is paid off before anything passes
description: Calls that were under way report their tokens after the budget has run out.
policy:
  domain: llm
  limits: [{name: tokens, meter: tokens, postpaid: true, rate: 600/m}]
steps:
  - {attributes: &tokens {meter: tokens}, cost: 600, expect: {allowed: true}}
  - {attributes: *tokens, cost: 0, expect: {allowed: false}}
  - {attributes: *tokens, cost: 300, repeat: 2, expect: {allowed: false}}
  - {attributes: *tokens, cost: 0, expect: {allowed: false, retry_after: 61s}}
  - {at: 1m, attributes: *tokens, cost: 0, expect: {allowed: false}}
  - {at: 61s, attributes: *tokens, cost: 0, expect: {allowed: true, remaining: 10}}
---
name: Without the store each limit answers by its on_failure
replicas: 2
policy:
  domain: api
  limits:
    - {name: split, match: {kind: split}, rate: 10/h}
    - {name: allow, match: {kind: allow}, rate: 1/h, on_failure: allow}
    - {name: refuse, match: {kind: refuse}, quota: 10/day, on_failure: refuse, status: 403}
    - {name: local, match: {kind: local}, rate: 10/h, sharing: local}
steps:
  - {store: down}
  - {attributes: {kind: split}, repeat: 6, expect: {allowed: 5, status: 429, events: {store_failed: 6, refused: 1}}}
  - {attributes: {kind: split}, repeat: 6, replica: 2, expect: {allowed: 5}}
  - {attributes: {kind: allow}, repeat: 3, expect: {allowed: true, events: {store_failed: 3}}}
  - {attributes: {kind: refuse}, expect: {status: 503, events: {store_failed: 1, refused: 1}}}
  - {attributes: {kind: local}, repeat: 11, expect: {allowed: 10, events: {refused: 1}}}
  - {store: up}
  - {after: 1m, attributes: {kind: refuse}, expect: {allowed: true, remaining: 9, events: {}}}
