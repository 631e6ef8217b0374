# Files in envoyproxy/ratelimit's format keep that product's meaning.

name: Wildcards work below the top level
policy:
  domain: edge
  descriptors:
    - key: tenant
      value: acme
      descriptors:
        - key: path
          value: /v1/*
          rate_limit: {name: v1, unit: minute, requests_per_unit: 2}
steps:
  - {attributes: {tenant: acme, path: /v1/items}, repeat: 3, expect: {allowed: 2, limit: v1}}
  - {attributes: {tenant: acme, path: /v1/users}, expect: {allowed: true, remaining: 1}}
  - {attributes: {tenant: acme, path: /v2/items}, expect: {allowed: true, limited: false}}
---
name: Each descriptor gets its own status and a refused call is charged to all
policy:
  domain: edge
  descriptors:
    - {key: path, value: /login, rate_limit: {unit: minute, requests_per_unit: 1}}
    - {key: user, rate_limit: {unit: hour, requests_per_unit: 10}}
steps:
  - at: 15s
    descriptors: [{user: ada}, {unknown: x}, {path: /login}]
    repeat: 2
    expect:
      allowed: 1
      descriptors:
        - {allowed: true, remaining: 8, reset_after: 59m45s}
        - {allowed: true, limited: false}
        - {allowed: false, remaining: 0, reset_after: 45s}
  - {at: 1m, attributes: {path: /login}, expect: {allowed: true}}
---
name: Values that join to the same text keep their own counts
policy:
  domain: edge
  descriptors:
    - key: tenant
      descriptors:
        - {key: user, rate_limit: {unit: hour, requests_per_unit: 1}}
steps:
  - {attributes: {tenant: a_user_b, user: c}, repeat: 2, expect: {allowed: 1}}
  - {attributes: {tenant: a, user: b_user_c}, repeat: 2, expect: {allowed: 1}}
---
name: An override replaces the rule and shares its count only for the same unit
policy:
  domain: edge
  descriptors:
    - {key: user, rate_limit: {unit: day, requests_per_unit: 2}}
steps:
  - {attributes: {user: ada}, repeat: 2, expect: {allowed: true, remaining: 0}}
  - {descriptors: [{entries: {user: ada}, override: 5/day}], expect: {allowed: true, remaining: 2}}
  - {descriptors: [{entries: {user: ada}, override: 5/hour}], expect: {allowed: true, remaining: 4}}
---
name: A raised limit applies at once to the running count
policy:
  domain: edge
  descriptors: [{key: user, rate_limit: {unit: hour, requests_per_unit: 2}}]
steps:
  - {attributes: {user: ada}, repeat: 3, expect: {allowed: 2}}
  - reload:
      domain: edge
      descriptors: [{key: user, rate_limit: {unit: hour, requests_per_unit: 10}}]
  - {attributes: {user: ada}, expect: {allowed: true, remaining: 6}}
---
name: Both formats serve side by side
policy:
  - {domain: edge, descriptors: [{key: user, rate_limit: {unit: minute, requests_per_unit: 1}}]}
  - {domain: api, limits: [{name: user, per: [user], rate: 2/m}]}
steps:
  - {domain: edge, attributes: {user: ada}, repeat: 3, expect: {allowed: 1}}
  - {domain: api, attributes: {user: ada}, repeat: 3, expect: {allowed: 2}}
  - {domain: neither, attributes: {user: ada}, expect: {allowed: true, limited: false}}
