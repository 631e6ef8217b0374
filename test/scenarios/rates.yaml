# How token buckets and fixed windows count.

name: A bucket holds its amount and refills evenly
policy:
  domain: api
  limits:
    - {name: minutely, match: {kind: minutely}, rate: 10/1m}
    - {name: hourly, match: {kind: hourly}, rate: 100/1h}
steps:
  - {attributes: {kind: minutely}, repeat: 11, expect: {allowed: 10, retry_after: 6s, reset_after: 1m}}
  - {attributes: {kind: hourly}, repeat: 101, expect: {allowed: 100, retry_after: 36s, reset_after: 1h}}
  - {at: 5999ms, attributes: {kind: minutely}, expect: {allowed: false}}
  - {at: 6s, attributes: {kind: minutely}, repeat: 2, expect: {allowed: 1}}
  - {at: 35999ms, attributes: {kind: hourly}, expect: {allowed: false}}
  - {at: 36s, attributes: {kind: hourly}, repeat: 2, expect: {allowed: 1}}
---
name: A busy bucket never springs back to full
description: Ten seconds admit the 3 that it began with and the 29 that have refilled by the last call.
policy:
  domain: api
  limits: [{name: site, rate: 3/s}]
steps:
  - {attributes: {user: ada}, repeat: 100, every: 100ms, expect: {allowed: 32, remaining: 0}}
---
name: A busy window still ends
policy:
  domain: api
  limits:
    - {name: clock, match: {kind: clock}, rate: 10/2s, algorithm: fixed_window, starts: clock}
    - {name: first-use, match: {kind: first-use}, rate: 10/2s, algorithm: fixed_window, starts: first_use}
steps:
  - at: 1s
    attributes: {kind: clock}
    repeat: 8
    every: 500ms
    expect: {remaining: [9, 8, 9, 8, 7, 6, 9, 8]}
  - {after: 500ms, attributes: {kind: clock}, repeat: 32, every: 500ms, expect: {allowed: true, remaining: 8}}
  - at: 21s
    attributes: {kind: first-use}
    repeat: 8
    every: 500ms
    expect: {remaining: [9, 8, 7, 6, 9, 8, 7, 6]}
  - {after: 500ms, attributes: {kind: first-use}, repeat: 32, every: 500ms, expect: {allowed: true, remaining: 6}}
---
name: A limit of five admits five
policy:
  domain: api
  limits:
    - {name: bucket, match: {kind: bucket}, rate: 5/5s}
    - {name: window, match: {kind: window}, rate: 5/5s, algorithm: fixed_window}
steps:
  - {attributes: {kind: bucket}, repeat: 6, expect: {allowed: 5, remaining: [4, 3, 2, 1, 0, 0], retry_after: 1s}}
  - {attributes: {kind: window}, repeat: 6, expect: {allowed: 5, remaining: [4, 3, 2, 1, 0, 0], retry_after: 5s}}
---
name: Retry-After is rounded up, so a client that obeys it passes
policy:
  domain: api
  limits:
    - {name: bucket, match: {kind: bucket}, per: [user], rate: 1/2s}
    - {name: window, match: {kind: window}, per: [user], rate: 1/2s, algorithm: fixed_window}
steps:
  - {attributes: &ada-bucket {kind: bucket, user: ada}}
  - {attributes: &ada-window {kind: window, user: ada}}
  - {attributes: &bob-bucket {kind: bucket, user: bob}}
  - {attributes: &bob-window {kind: window, user: bob}}
  - {at: 600ms, attributes: *ada-bucket, expect: {allowed: false, retry_after: 2s}}
  - {at: 600ms, attributes: *ada-window, expect: {allowed: false, retry_after: 2s}}
  - {at: 1800ms, attributes: *bob-bucket, expect: {allowed: false, retry_after: 1s}}
  - {at: 1800ms, attributes: *bob-window, expect: {allowed: false, retry_after: 1s}}
  - {at: 2600ms, attributes: *ada-bucket, expect: {allowed: true}}
  - {at: 2600ms, attributes: *ada-window, expect: {allowed: true}}
  - {at: 2800ms, attributes: *bob-bucket, expect: {allowed: true}}
  - {at: 2800ms, attributes: *bob-window, expect: {allowed: true}}
---
name: A rate of zero refuses everything and a period of zero does not load
policy:
  domain: api
  limits:
    - {name: bucket, match: {kind: bucket}, rate: 0/s}
    - {name: window, match: {kind: window}, rate: 0/s, algorithm: fixed_window}
steps:
  - {attributes: {kind: bucket}, repeat: 3, every: 1h, expect: {allowed: false, limit: bucket}}
  - {attributes: {kind: window}, repeat: 3, every: 1h, expect: {allowed: false, limit: window}}
  - reload: {domain: api, limits: [{name: bucket, rate: 5/0s}]}
    expect: {error: period}
---
name: Replicas that answer from memory still refuse
replicas: 2
policy:
  domain: api
  limits:
    - {name: bucket, match: {kind: bucket}, rate: 1/30s}
    - {name: window, match: {kind: window}, rate: 1/30s, algorithm: fixed_window}
steps:
  - {attributes: {kind: bucket}, repeat: 30, every: 100ms, replica: [1, 2], expect: {allowed: 1}}
  - {attributes: {kind: window}, repeat: 30, every: 100ms, replica: [2, 1], expect: {allowed: 1}}
