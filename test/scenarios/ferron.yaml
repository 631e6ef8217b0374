# What Ferron's rate_limit does. Its capacity is rate + burst.

name: Each address has a bucket
policy:
  domain: site
  limits: [{name: ip, per: [remote_address], rate: 10/s, burst: 15, sharing: local}]
steps:
  - {attributes: &ip {remote_address: 192.0.2.1}, repeat: 16, expect: {allowed: 15, status: 429, retry_after: 1s}}
  - {at: 1s, attributes: *ip, repeat: 11, expect: {allowed: 10}}
  - {attributes: {remote_address: 192.0.2.2}, expect: {remaining: 14}}
---
name: Each value of a header has a bucket
policy:
  domain: site
  limits: [{name: key, per: [header.x-api-key], rate: 50/s, burst: 150, sharing: local}]
steps:
  - {attributes: {header.x-api-key: a}, repeat: 151, expect: {allowed: 150}}
  - {attributes: {header.x-api-key: b}, expect: {remaining: 149}}
  - {attributes: {path: /}, repeat: 151, expect: {allowed: true, limited: false}}
  - {at: 1s, attributes: {header.x-api-key: a}, repeat: 51, expect: {allowed: 50}}
---
name: A location covers whole segments
policy:
  domain: site
  limits: [{name: login, match: {path: {prefix: /login}}, per: [remote_address], rate: 2/s, burst: 3, sharing: local}]
steps:
  - {attributes: &login {remote_address: 192.0.2.1, path: /login}, repeat: 4, expect: {allowed: 3}}
  - {attributes: {remote_address: 192.0.2.1, path: /login/x}, expect: {allowed: false}}
  - {attributes: {remote_address: 192.0.2.1, path: /loginx}, expect: {limited: false}}
  - {attributes: {remote_address: 192.0.2.1, path: /}, expect: {limited: false}}
  - {at: 1s, attributes: *login, repeat: 3, expect: {allowed: 2}}
---
name: Host and location limits both apply
policy:
  domain: site
  limits:
    - {name: api, match: {path: {prefix: /api}}, per: [remote_address], rate: 10/s, burst: 15, sharing: local}
    - {name: host, per: [remote_address], rate: 100/s, burst: 150, sharing: local}
steps:
  - {attributes: {remote_address: 192.0.2.1, path: /api}, repeat: 16, expect: {allowed: 15, limit: api}}
  - {attributes: {remote_address: 192.0.2.1, path: /}, repeat: 136, expect: {allowed: 135, limit: host}}
---
name: A full table refuses new keys until old ones are idle
policy:
  domain: site
  limits: [{name: key, per: [user], rate: 10/s, max_keys: 2, idle_ttl: 600s, sharing: local, status: 503}]
steps:
  - {attributes: {user: a}, expect: {allowed: true}}
  - {attributes: {user: b}, expect: {allowed: true}}
  - {attributes: {user: c}, expect: {status: 503, retry_after: 1s, events: {refused: 1, keys_full: 1}}}
  - {attributes: {user: a}, expect: {allowed: true}}
  - {at: 599s, attributes: {user: c}, expect: {allowed: false}}
  - {at: 601s, attributes: {user: c}, expect: {allowed: true, events: {}}}
