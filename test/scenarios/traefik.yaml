# What Traefik's rateLimit middleware and Traefik Hub do.

name: A wait above max_delay is a refusal
policy:
  domain: api
  limits: [{name: route, rate: 100/s, burst: 200, max_delay: 5ms}]
steps:
  - {attributes: {}, repeat: 201, expect: {allowed: 200, status: 429, retry_after: 1s, held: 0s, events: {refused: 1}}}
  # The true wait was 10 ms.
  - {at: 4999us, attributes: {}, expect: {allowed: false}}
  - {at: 5ms, attributes: {}, expect: {allowed: true, held: 5ms}}
---
name: A short wait is held
policy:
  domain: api
  limits: [{name: route, rate: 1/s, max_delay: 500ms}]
steps:
  - {attributes: {}, expect: {allowed: true, held: 0s, events: {}}}
  - {attributes: {}, expect: {status: 429, retry_after: 1s, held: 0s, events: {refused: 1}}}
  - {at: 600ms, attributes: {}, expect: {status: 200, held: 400ms, events: {held: 1}}}
  - {at: 1s, attributes: {}, expect: {allowed: false, retry_after: 1s}}
---
name: A rate under one a second refuses once its burst is spent
policy:
  domain: api
  limits: [{name: route, rate: 6/1m, burst: 2, max_delay: 500ms}]
steps:
  - {attributes: {}, repeat: 3, expect: {allowed: 2, status: 429, retry_after: 10s}}
---
name: Depth counts from the right
policy:
  domain: api
  attributes:
    first: {from: header.x-forwarded-for, depth: 1}
    second: {from: header.x-forwarded-for, depth: 2}
    third: {from: header.x-forwarded-for, depth: 3}
    fourth: {from: header.x-forwarded-for, depth: 4}
    fifth: {from: header.x-forwarded-for, depth: 5}
  limits:
    - name: depths
      match: {first: 13.0.0.1, second: 12.0.0.1, third: 11.0.0.1, fourth: 10.0.0.1, fifth: {present: false}}
      per: [fifth]
      on_missing: share
      rate: 1/m
steps:
  - {attributes: {header.x-forwarded-for: "10.0.0.1,11.0.0.1,12.0.0.1,13.0.0.1"}, repeat: 2, expect: {allowed: 1, limit: depths}}
---
name: Excluded proxies leave each client its own bucket
policy:
  domain: api
  attributes:
    client: {from: header.x-forwarded-for, exclude: [11.0.0.1, 12.0.0.1]}
  limits: [{name: client, match: {client: [10.0.0.1, 10.0.0.2]}, per: [client], rate: 1/m}]
steps:
  - {attributes: {header.x-forwarded-for: "10.0.0.1,11.0.0.1,12.0.0.1"}, repeat: 2, expect: {allowed: 1}}
  - {attributes: {header.x-forwarded-for: "10.0.0.2,11.0.0.1,12.0.0.1"}, repeat: 2, expect: {allowed: 1}}
---
name: Clients behind a proxy that is not excluded share its bucket
policy:
  domain: api
  attributes:
    client: {from: header.x-forwarded-for, exclude: [12.0.0.1]}
  limits: [{name: client, match: {client: 11.0.0.1}, per: [client], rate: 3/m}]
steps:
  - {attributes: {header.x-forwarded-for: "10.0.0.1,11.0.0.1,12.0.0.1"}, expect: {remaining: 2}}
  - {attributes: {header.x-forwarded-for: "10.0.0.2,11.0.0.1,12.0.0.1"}, expect: {remaining: 1}}
  - {attributes: {header.x-forwarded-for: "10.0.0.3,11.0.0.1,12.0.0.1"}, expect: {remaining: 0}}
---
name: An IPv6 address is cut to the start of its subnet
policy:
  domain: api
  attributes:
    by64: {from: remote_address, ipv6_prefix: 64}
    by80: {from: remote_address, ipv6_prefix: 80}
    by96: {from: remote_address, ipv6_prefix: 96}
  limits:
    - {name: subnet, match: {by64: "::", by80: "::abcd:0:0:0", by96: "::abcd:1111:0:0"}, per: [by96], rate: 2/m}
steps:
  - {attributes: {remote_address: "::abcd:1111:2222:3333"}, expect: {limit: subnet, remaining: 1}}
  - {attributes: {remote_address: "::abcd:1111:4444:5555"}, expect: {limit: subnet, remaining: 0}}
  - {attributes: {remote_address: "::abcd:1112:2222:3333"}, expect: {limited: false}}
---
name: Local buckets multiply with the replicas and shared ones do not
replicas: 2
policy:
  domain: api
  limits:
    - {name: local, match: {kind: local}, rate: 100/1m, sharing: local}
    - {name: distributed, match: {kind: distributed}, rate: 100/1m}
steps:
  - {attributes: {kind: local}, repeat: 210, replica: [1, 2], expect: {allowed: 200}}
  - {attributes: {kind: distributed}, repeat: 210, replica: [1, 2], expect: {allowed: 100}}
