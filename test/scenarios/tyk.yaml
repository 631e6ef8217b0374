# What Tyk's limiters do. Its distributed limiter is a split window that opens at first use.

name: Two replicas take half each
replicas: 2
policy:
  domain: api
  limits:
    - {name: split, match: {kind: split}, rate: 100/60s, algorithm: fixed_window, starts: first_use, sharing: split}
    - {name: slow, match: {kind: slow}, rate: 100/60s, algorithm: sliding_log, sharing: split, split_above: 5}
steps:
  - {attributes: {kind: split}, repeat: 51, replica: 1, expect: {allowed: 50}}
  - {attributes: {kind: split}, repeat: 51, replica: 2, expect: {allowed: 50}}
  - {attributes: {kind: slow}, repeat: 101, replica: 1, expect: {allowed: 100}}
  - {attributes: {kind: slow}, replica: 2, expect: {allowed: false}}
---
name: Five replicas take a fifth each
replicas: 5
policy:
  domain: api
  limits:
    - {name: fast, match: {kind: fast}, rate: 1000/s, algorithm: fixed_window, starts: first_use, sharing: split, split_above: 5}
    - {name: split, match: {kind: split}, rate: 10/s, algorithm: fixed_window, starts: first_use, sharing: split}
    - {name: slow, match: {kind: slow}, rate: 10/s, algorithm: sliding_log, sharing: split, split_above: 5}
    - {name: tiny, match: {kind: tiny}, rate: 2/s, algorithm: fixed_window, starts: first_use, sharing: split}
steps:
  - {attributes: {kind: fast}, repeat: 201, expect: {allowed: 200}}
  - {attributes: {kind: split}, repeat: 3, expect: {allowed: 2}}
  - {attributes: {kind: split}, repeat: 12, replica: [2, 3, 4, 5], expect: {allowed: 8}}
  - {attributes: {kind: slow}, repeat: 11, expect: {allowed: 10}}
  - {attributes: {kind: tiny}, repeat: 2, expect: {allowed: 1}}
---
name: A limit is split only above the threshold
replicas: 5
policy:
  domain: api
  limits:
    - {name: above, match: {kind: above}, rate: 11/s, algorithm: sliding_log, sharing: split, split_above: 2}
    - {name: at, match: {kind: at}, rate: 10/s, algorithm: sliding_log, sharing: split, split_above: 2}
steps:
  - {attributes: {kind: above}, repeat: 11, expect: {allowed: 2}}
  - {attributes: {kind: above}, replica: 2, expect: {allowed: true}}
  - {attributes: {kind: at}, repeat: 11, expect: {allowed: 10}}
  - {attributes: {kind: at}, replica: 2, expect: {allowed: false}}
---
name: Spike arrest shuts out a client that stays above the rate
policy:
  domain: api
  limits: [{name: key, rate: 3000/60s, algorithm: sliding_log, count_refused: true}]
steps:
  - {attributes: {}, repeat: 3000, every: 16667us, expect: {allowed: true}}
  - {after: 16667us, attributes: {}, repeat: 1300, every: 16667us, expect: {allowed: false}}
  # The last minute holds 3,004 attempts, and then 2,999.
  - {at: 81600ms, attributes: {}, expect: {allowed: false}}
  - {at: 81690ms, attributes: {}, expect: {allowed: true, remaining: 0}}
---
name: Each of Tyk's four limiters answers one timeline in its own way
policy:
  domain: api
  limits:
    - {name: log, match: {kind: log}, rate: 2/10s, algorithm: sliding_log, count_refused: true}
    - {name: fixed, match: {kind: fixed}, rate: 2/10s, algorithm: fixed_window, starts: clock}
    - {name: drl, match: {kind: drl}, rate: 2/10s, algorithm: fixed_window, starts: first_use, sharing: split}
    - {name: sentinel, match: {kind: sentinel}, rate: 2/10s, algorithm: sliding_log, block_for: 10s, block_on: reached}
steps:
  - {at: 0s, attributes: {kind: log}, expect: {allowed: true}}
  - {attributes: {kind: fixed}, expect: {allowed: true}}
  - {attributes: {kind: drl}, expect: {allowed: true}}
  - {attributes: {kind: sentinel}, expect: {allowed: true, events: {}}}

  - {at: 1s, attributes: {kind: log}, expect: {allowed: true}}
  - {attributes: {kind: fixed}, expect: {allowed: true}}
  - {attributes: {kind: drl}, expect: {allowed: true}}
  - {attributes: {kind: sentinel}, expect: {allowed: true, events: {blocked: 1}}}

  - {at: 9s, attributes: {kind: log}, expect: {allowed: false}}
  - {attributes: {kind: fixed}, expect: {allowed: false}}
  - {attributes: {kind: drl}, expect: {allowed: false}}
  - {attributes: {kind: sentinel}, expect: {allowed: false, retry_after: 2s, events: {refused: 1}}}

  - {at: 10500ms, attributes: {kind: log}, expect: {allowed: false}}
  - {attributes: {kind: fixed}, expect: {allowed: true}}
  - {attributes: {kind: drl}, expect: {allowed: true}}
  - {attributes: {kind: sentinel}, expect: {allowed: false}}

  - {at: 12s, attributes: {kind: log}, expect: {allowed: false}}
  - {attributes: {kind: fixed}, expect: {allowed: true}}
  - {attributes: {kind: drl}, expect: {allowed: true}}
  - {attributes: {kind: sentinel}, expect: {allowed: true}}
---
name: Smoothing steps the allowance up and down
policy:
  domain: api
  limits:
    - name: key
      rate: 100/60s
      algorithm: sliding_log
      count_refused: true
      smoothing: {threshold: 5, step: 5, trigger: 0.5, delay: 30s}
steps:
  - {attributes: {}, repeat: 6, expect: {allowed: 5, status: 429, events: {refused: 1}}}
  # Seven attempts of an allowance of 10, and then two of 5.
  - {at: 31s, attributes: {}, expect: {allowed: true, remaining: 3, events: {smoothed_up: 1}}}
  - {at: 62s, attributes: {}, expect: {allowed: true, remaining: 3, events: {smoothed_down: 1}}}
---
name: Three retries outlast the window
policy:
  domain: api
  limits: [{name: key, rate: 1/5s, algorithm: fixed_window, starts: first_use, sharing: split, retry_every: 2s, max_delay: 6s}]
steps:
  - {attributes: {}, expect: {allowed: true, held: 0s}}
  - {at: 100ms, attributes: {}, expect: {allowed: true, held: 6s, events: {held: 1}}}
---
name: Two retries end before the window does
policy:
  domain: api
  limits: [{name: key, rate: 1/5s, algorithm: fixed_window, starts: first_use, sharing: split, retry_every: 2s, max_delay: 4s}]
steps:
  - {attributes: {}, expect: {allowed: true}}
  - {at: 100ms, attributes: {}, expect: {allowed: false, status: 429}}
---
name: A throttled quota is charged once
policy:
  domain: api
  limits: [{name: key, quota: 2/5s, retry_every: 2s, max_delay: 6s, status: 403}]
steps:
  - {attributes: {}, repeat: 3, expect: {allowed: true, remaining: [1, 0, 1], held: 6s}}
---
name: A spent quota has its own status and event
policy:
  domain: api
  limits: [{name: key, per: [key], on_missing: refuse, quota: 2/30d, status: 403}]
steps:
  - {attributes: {key: a}, repeat: 5, expect: {allowed: 2, status: 403, events: {quota_spent: 3}}}
  - {attributes: {}, expect: {status: 403, events: {refused: 1}}}
---
name: Callers of a stream's resource wait for the next interval
policy:
  domain: streams
  limits: [{name: foobar, rate: 500/s, algorithm: fixed_window, starts: first_use, sharing: local, max_delay: 10s}]
steps:
  - {attributes: {component: input}, repeat: 250, expect: {allowed: true, events: {}}}
  - {attributes: {component: output}, repeat: 250, expect: {allowed: true, remaining: 0, events: {}}}
  - {attributes: {component: input}, expect: {allowed: true, held: 1s, remaining: 499}}
