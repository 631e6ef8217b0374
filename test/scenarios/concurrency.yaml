name: Slots that are never released lapse
policy:
  domain: jobs
  limits:
    - {name: workers, concurrency: 2, lease_ttl: 5s, per: [user]}
steps:
  - {attributes: {user: ada}, repeat: 3, expect: {allowed: 2, limit: workers, retry_after: 5s}}
  - {attributes: {user: bob}, cost: 9, expect: {allowed: true, remaining: 1}}
  - {at: 4s, attributes: {user: ada}, expect: {allowed: false}}
  - {at: 5s, attributes: {user: ada}, repeat: 3, expect: {allowed: 2}}
---
name: More slots are more favourable, however long they are held
policy:
  domain: jobs
  plans:
    small: {limits: [{concurrency: 1, lease_ttl: 1s}]}
    large: {limits: [{concurrency: 3, lease_ttl: 1h}]}
steps:
  - {attributes: {consumer: ada, groups: "small,large"}, repeat: 5, expect: {allowed: 3, limit: concurrency}}
