# The sliding algorithms, against the faults that other limiters have had.

name: A sliding log admits its whole amount and no cost above it
policy:
  domain: api
  limits:
    - {name: five, match: {kind: five}, rate: 5/5s, algorithm: sliding_log}
    - {name: ten, match: {kind: ten}, rate: 10/m, algorithm: sliding_log}
    - {name: vast, match: {kind: vast}, rate: 30000000000/h, algorithm: sliding_log}
    - {name: zero, match: {kind: zero}, rate: 0/s, algorithm: sliding_log}
steps:
  - {attributes: {kind: five}, repeat: 6, expect: {allowed: 5, remaining: [4, 3, 2, 1, 0, 0]}}
  - {attributes: {kind: ten}, cost: 5, expect: {allowed: true}}
  - {attributes: {kind: ten}, cost: 100, expect: {allowed: false}}
  - {attributes: {kind: ten}, cost: 5, expect: {allowed: true, remaining: 0}}
  - {attributes: {kind: ten}, cost: 0, expect: {allowed: false}}
  - {attributes: {kind: ten}, cost: -100, expect: {allowed: true, remaining: 10}}
  - {attributes: {kind: vast}, cost: 5_000_000_000, expect: {allowed: true, remaining: 4294967295}}
  - {attributes: {kind: vast}, cost: 5_000_000_000, repeat: 6, expect: {allowed: 5, remaining: 0}}
  - {attributes: {kind: zero}, expect: {allowed: false}}
---
name: A sliding log lets a steady caller go on for ever
policy:
  domain: api
  limits: [{name: site, rate: 10/2s, algorithm: sliding_log}]
steps:
  - {attributes: {}, repeat: 40, every: 500ms, expect: {allowed: true}}
---
name: A sliding log keeps its usage when its amount changes
policy: {domain: api, limits: [{name: site, rate: 10/h, algorithm: sliding_log}]}
steps:
  - {attributes: {}, repeat: 8, expect: {remaining: 2}}
  - reload: {domain: api, limits: [{name: site, rate: 20/h, algorithm: sliding_log}]}
  - {attributes: {}, cost: 0, expect: {remaining: 12}}
  - reload: {domain: api, limits: [{name: site, rate: 5/h, algorithm: sliding_log}]}
  - {attributes: {}, expect: {allowed: false, remaining: 0}}
---
name: A sliding log is not drained by another limit's refusals
replicas: 2
policy:
  domain: api
  limits:
    - {name: site, rate: 10/m, algorithm: sliding_log}
    - {name: user, per: [user], rate: 3/m, algorithm: sliding_log, count_refused: true}
steps:
  - {attributes: {user: a}, repeat: 20, replica: [1, 2], expect: {allowed: 3}}
  - {attributes: {user: b}, repeat: 3, expect: {allowed: 3}}
  - {attributes: {user: c}, repeat: 3, expect: {allowed: 3}}
  - {attributes: {user: d}, repeat: 3, expect: {allowed: 1, limit: site}}
---
name: A sliding window admits its whole amount and no cost above it
policy:
  domain: api
  limits:
    - {name: five, match: {kind: five}, rate: 5/5s, algorithm: sliding_window}
    - {name: ten, match: {kind: ten}, rate: 10/m, algorithm: sliding_window}
    - {name: vast, match: {kind: vast}, rate: 30000000000/h, algorithm: sliding_window}
    - {name: zero, match: {kind: zero}, rate: 0/s, algorithm: sliding_window}
steps:
  - {attributes: {kind: five}, repeat: 6, expect: {allowed: 5, remaining: [4, 3, 2, 1, 0, 0]}}
  - {attributes: {kind: ten}, cost: 5, expect: {allowed: true}}
  - {attributes: {kind: ten}, cost: 100, expect: {allowed: false}}
  - {attributes: {kind: ten}, cost: 5, expect: {allowed: true, remaining: 0}}
  - {attributes: {kind: ten}, cost: 0, expect: {allowed: false}}
  - {attributes: {kind: ten}, cost: -100, expect: {allowed: true, remaining: 10}}
  - {attributes: {kind: vast}, cost: 5_000_000_000, expect: {allowed: true, remaining: 4294967295}}
  - {attributes: {kind: vast}, cost: 5_000_000_000, repeat: 6, expect: {allowed: 5, remaining: 0}}
  - {attributes: {kind: zero}, expect: {allowed: false}}
---
name: A sliding window lets a steady caller go on for ever
policy:
  domain: api
  limits: [{name: site, rate: 10/2s, algorithm: sliding_window}]
steps:
  - {attributes: {}, repeat: 40, every: 500ms, expect: {allowed: true}}
---
name: A sliding window keeps its usage when its amount changes
policy: {domain: api, limits: [{name: site, rate: 10/h, algorithm: sliding_window}]}
steps:
  - {attributes: {}, repeat: 8, expect: {remaining: 2}}
  - reload: {domain: api, limits: [{name: site, rate: 20/h, algorithm: sliding_window}]}
  - {attributes: {}, cost: 0, expect: {remaining: 12}}
  - reload: {domain: api, limits: [{name: site, rate: 5/h, algorithm: sliding_window}]}
  - {attributes: {}, expect: {allowed: false, remaining: 0}}
---
name: A sliding window is not drained by another limit's refusals
replicas: 2
policy:
  domain: api
  limits:
    - {name: site, rate: 10/m, algorithm: sliding_window}
    - {name: user, per: [user], rate: 3/m, algorithm: sliding_window, count_refused: true}
steps:
  - {attributes: {user: a}, repeat: 20, replica: [1, 2], expect: {allowed: 3}}
  - {attributes: {user: b}, repeat: 3, expect: {allowed: 3}}
  - {attributes: {user: c}, repeat: 3, expect: {allowed: 3}}
  - {attributes: {user: d}, repeat: 3, expect: {allowed: 1, limit: site}}
---
name: A sliding log's Retry-After is right when obeyed
policy:
  domain: api
  limits: [{name: site, rate: 2/10s, algorithm: sliding_log}]
steps:
  - {attributes: {}, repeat: 2, every: 4s, expect: {allowed: true}}
  - {at: 8600ms, attributes: {}, expect: {allowed: false, retry_after: 2s}}
  - {at: 9800ms, attributes: {}, expect: {allowed: false, retry_after: 1s}}
  - {at: 10s, attributes: {}, repeat: 2, expect: {allowed: 1, retry_after: 4s}}
---
name: A sliding window's Retry-After is right when obeyed
description: The ten of the first window weigh nine a tenth of the way into the second.
policy:
  domain: api
  limits: [{name: site, rate: 10/10s, algorithm: sliding_window}]
steps:
  - {attributes: {}, repeat: 11, expect: {allowed: 10, retry_after: 11s}}
  - {at: 10s, attributes: {}, expect: {allowed: false, retry_after: 1s}}
  - {at: 11s, attributes: {}, repeat: 2, expect: {allowed: 1}}
  - {at: 15s, attributes: {}, repeat: 5, expect: {allowed: 4}}
