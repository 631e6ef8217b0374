# What KrakenD's rate limits do.

name: Each subject has a bucket, and nothing passes without the store
policy:
  domain: api
  attributes:
    subject: {from: header.authorization, claim: sub, verified: true}
  limits: [{name: client, endpoint: GET /foo, per: [subject], on_missing: refuse, rate: 10/1m, burst: 10, on_failure: refuse}]
steps:
  # The tokens' subjects are a and b.
  - attributes: &a {method: GET, path: /foo, header.authorization: Bearer eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJhIn0.c2ln}
    repeat: 11
    expect: {allowed: 10, status: 429, retry_after: 6s}
  - attributes: &b {method: GET, path: /foo, header.authorization: Bearer eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJiIn0.c2ln}
    expect: {allowed: true, remaining: 9}
  - {attributes: {method: GET, path: /foo}, expect: {status: 429}}
  - {at: 6s, attributes: *a, repeat: 2, expect: {allowed: 1}}
  - {store: down}
  - {attributes: *b, expect: {status: 503, events: {refused: 1, store_failed: 1}}}
  - {store: up}
  - {after: 1m, attributes: *b, expect: {allowed: true, remaining: 9, events: {}}}
---
name: A shared bucket of one admits one request each interval
policy:
  domain: api
  limits: [{name: shared, rate: 5/10m, burst: 1, status: 503}]
steps:
  - {attributes: {}, repeat: 2, expect: {allowed: 1, status: 503, retry_after: 2m}}
  - {at: 119s, attributes: {}, expect: {status: 503}}
  - {at: 120s, attributes: {}, repeat: 2, expect: {allowed: 1}}
---
name: The capacity is a second's worth, rounded down, and at least one
policy:
  domain: api
  limits:
    - {name: whole, match: {kind: whole}, rate: 50/s}
    - {name: minutely, match: {kind: minutely}, rate: 600/1m, burst: 10}
    - {name: decimal, match: {kind: decimal}, rate: 2.5/s}
    - {name: fraction, match: {kind: fraction}, rate: 0.5/s}
steps:
  - {attributes: {kind: whole}, repeat: 51, expect: {allowed: 50}}
  - {attributes: {kind: minutely}, repeat: 11, expect: {allowed: 10}}
  - {attributes: {kind: decimal}, repeat: 3, expect: {allowed: 2}}
  - {attributes: {kind: fraction}, repeat: 2, expect: {allowed: 1, retry_after: 2s}}
  - {at: 399ms, attributes: {kind: decimal}, expect: {allowed: false}}
  - {at: 400ms, attributes: {kind: decimal}, expect: {allowed: true}}
---
name: The client's bucket answers 429 and the shared one 503
policy:
  domain: api
  limits:
    - {name: client, per: [remote_address], rate: 2/s}
    - {name: shared, rate: 3/s, status: 503}
steps:
  - {attributes: &a {remote_address: 192.0.2.1}, expect: {status: 200}}
  - {attributes: *a, expect: {status: 200}}
  - {attributes: *a, expect: {status: 429}}
  - {attributes: &b {remote_address: 192.0.2.2}, expect: {status: 200}}
  - {attributes: *b, expect: {status: 503}}
  - {attributes: *b, expect: {status: 503}}
---
name: Each value of a path parameter has a bucket
policy:
  domain: api
  limits: [{name: user, endpoint: "GET /user/{id_user}", per: [param.id_user], rate: 1/m}]
steps:
  - {attributes: {method: GET, path: /user/1}, repeat: 2, expect: {allowed: 1}}
  - {attributes: {method: GET, path: /user/2}, repeat: 2, expect: {allowed: 1}}
