# What a request spends, and from which buckets.

name: A cost above the whole limit is refused and spends nothing
policy:
  domain: api
  limits:
    - {name: bucket, match: {kind: bucket}, rate: 10/m}
    - {name: window, match: {kind: window}, rate: 10/m, algorithm: fixed_window}
steps:
  - {attributes: {kind: bucket}, cost: 5, expect: {allowed: true}}
  - {attributes: {kind: bucket}, cost: 100, expect: {allowed: false}}
  - {attributes: {kind: bucket}, cost: 5, expect: {allowed: true, remaining: 0}}
  - {attributes: {kind: window}, cost: 5, expect: {allowed: true}}
  - {attributes: {kind: window}, cost: 100, expect: {allowed: false}}
  - {attributes: {kind: window}, cost: 5, expect: {allowed: true, remaining: 0}}
---
name: Budgets beyond 32 bits count exactly
description: Envoy's remaining field stops at its maximum instead of wrapping.
policy:
  domain: api
  limits:
    - {name: bucket, match: {kind: bucket}, rate: 30000000000/h}
    - {name: window, match: {kind: window}, quota: 30000000000/month}
steps:
  - {attributes: {kind: bucket}, cost: 5_000_000_000, expect: {allowed: true, remaining: 4_294_967_295}}
  - {attributes: {kind: bucket}, cost: 5_000_000_000, repeat: 6, expect: {allowed: 5, remaining: 0}}
  - {attributes: {kind: window}, cost: 5_000_000_000, expect: {allowed: true, remaining: 4_294_967_295}}
  - {attributes: {kind: window}, cost: 5_000_000_000, repeat: 6, expect: {allowed: 5, remaining: 0}}
---
name: Cost zero only looks and a refund stops at full
policy:
  domain: api
  limits: [{name: site, rate: 10/h}]
steps:
  - {attributes: &ada {user: ada}, cost: 4, expect: {remaining: 6}}
  - {attributes: *ada, cost: 0, repeat: 2, expect: {allowed: true, remaining: [6, 6]}}
  - {attributes: *ada, cost: -100, expect: {allowed: true, remaining: 10}}
  - {attributes: *ada, repeat: 11, expect: {allowed: 10}}
  - {attributes: *ada, cost: 0, expect: {allowed: false}}
  - {attributes: *ada, cost: -1, expect: {allowed: true}}
  - {attributes: *ada, repeat: 2, expect: {allowed: 1}}
---
name: Two limits on one user and period keep their own counts
policy:
  domain: api
  limits:
    - {name: large, per: [user], rate: 1000/m, algorithm: fixed_window}
    - {name: small, per: [user], rate: 10/m, algorithm: fixed_window, unless: {probe: large}}
steps:
  - {attributes: {user: ada}, repeat: 11, expect: {allowed: 10, limit: small}}
  - {attributes: {user: ada, probe: large}, cost: 0, expect: {limit: large, remaining: 990}}
---
name: One user's refused requests do not drain a shared limit
policy:
  domain: api
  limits:
    - {name: site, rate: 10/m}
    - {name: user, per: [user], rate: 3/m}
steps:
  - {attributes: {user: ada}, repeat: 20, expect: {allowed: 3, limit: user}}
  - {attributes: {user: bob}, repeat: 3, expect: {allowed: 3}}
  - {attributes: {user: cy}, repeat: 3, expect: {allowed: 3}}
  - {attributes: {user: di}, repeat: 3, expect: {allowed: 1, limit: site}}
---
name: A bucket that two descriptors reach is charged once, with the larger cost
policy:
  domain: api
  limits: [{name: user, per: [user], rate: 10/m}]
steps:
  - descriptors:
      - {user: ada}
      - {entries: {path: /orders}, cost: 3}
    expect:
      descriptors: [{limit: user, remaining: 7}, {limit: user, remaining: 7}]
---
name: A refusal describes the limit that refused, not one that passed
policy:
  domain: api
  limits:
    - {name: minutely, rate: 60/m, algorithm: fixed_window}
    - {name: hourly, quota: 64/hour}
steps:
  - {attributes: &ada {user: ada}, cost: 60, expect: {allowed: true}}
  - {at: 10m, attributes: *ada, repeat: 5, expect: {allowed: 4, limit: hourly, remaining: 0, reset_after: 50m, retry_after: 50m}}
---
name: When several limits refuse, the first is named and the longest wait is told
policy:
  domain: api
  limits:
    - {name: short, rate: 1/10s}
    - {name: long, rate: 1/m}
steps:
  - {attributes: {user: ada}, repeat: 2, expect: {allowed: 1, limit: short, retry_after: 1m}}
---
name: A shadow limit changes nothing that is enforced
policy:
  domain: api
  limits:
    - {name: site, rate: 5/m}
    - {name: site, rate: 2/m, shadow: true}
steps:
  - {attributes: {user: ada}, repeat: 7, expect: {allowed: 5}}
