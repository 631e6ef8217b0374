# Limits on APIs, consumers and endpoints, resolved as Tyk does.

name: All callers share a top-level limit
policy:
  domain: api
  limits: [{name: everyone, rate: 10/60s}]
steps:
  - {attributes: {consumer: ada}, repeat: 4, expect: {allowed: true}}
  - {attributes: {consumer: bob}, repeat: 6, expect: {allowed: true, remaining: 0}}
  - {attributes: {consumer: cy}, expect: {allowed: false, limit: everyone}}
---
name: The faster of two plans wins with its own period
description: 100 per 10 s beats 90 per 30 s, and does not turn into 100 per 30 s.
policy:
  domain: api
  plans:
    slow: {limits: [{rate: 90/30s}]}
    fast: {limits: [{rate: 100/10s}]}
  consumers:
    ada: {plans: [slow, fast]}
steps:
  - {attributes: {consumer: ada}, repeat: 101, expect: {allowed: 100, reset_after: 10s}}
  - {at: 10s, attributes: {consumer: ada}, cost: 100, expect: {allowed: true}}
---
name: A smaller count wins if its rate is higher
policy:
  domain: api
  plans:
    short: {limits: [{rate: 90/30s}]}
    long: {limits: [{rate: 100/60s}]}
  consumers:
    ada: {plans: [short, long]}
steps:
  - {attributes: {consumer: ada}, repeat: 91, expect: {allowed: 90, reset_after: 30s}}
---
name: The order of a consumer's plans does not matter
policy:
  domain: api
  plans:
    small: {limits: [{rate: 10/m}]}
    large: {limits: [{rate: 100/m}]}
  consumers:
    ada: {plans: [small, large]}
    bob: {plans: [large, small]}
steps:
  - {attributes: {consumer: ada}, expect: {remaining: 99}}
  - {attributes: {consumer: bob}, expect: {remaining: 99}}
---
name: A plan's general limit is one bucket across its APIs
policy:
  domain: api
  plans:
    basic: {fallback: true, limits: [{rate: 15/60s}]}
steps:
  - {attributes: {consumer: ada, api: a}, repeat: 6, expect: {allowed: 6}}
  - {attributes: {consumer: ada, api: b}, repeat: 6, expect: {allowed: 6}}
  - {attributes: {consumer: ada, api: c}, repeat: 6, expect: {allowed: 3}}
  - {attributes: {consumer: bob, api: c}, expect: {allowed: true, remaining: 14}}
---
name: A plan's limit on one API counts each consumer apart
policy:
  domain: api
  apis:
    - {name: reports, match: {path: {prefix: /reports}}}
  plans:
    basic:
      fallback: true
      limits:
        - {rate: 20/60s}
        - {rate: 5/60s, apis: [reports]}
steps:
  - {attributes: {consumer: ada, path: /reports}, repeat: 6, expect: {allowed: 5}}
  - {attributes: {consumer: bob, path: /reports}, repeat: 6, expect: {allowed: 5}}
  - {attributes: {consumer: cy, path: /reports}, repeat: 6, expect: {allowed: 5}}
  - {attributes: {consumer: ada, path: /other}, expect: {allowed: true, remaining: 19}}
---
name: Other endpoints fall back to the API's limit, then the general one
policy:
  domain: api
  apis:
    - {name: reports, match: {path: {prefix: /reports}}}
  plans:
    basic:
      fallback: true
      limits:
        - {rate: 20/60s}
        - {rate: 10/60s, apis: [reports]}
        - {rate: 5/60s, apis: [reports], endpoint: "GET /reports/{id}"}
steps:
  - {attributes: {consumer: ada, method: GET, path: /reports/1}, repeat: 3, expect: {allowed: 3}}
  - {attributes: {consumer: ada, method: GET, path: /reports/2}, repeat: 3, expect: {allowed: 2}}
  - {attributes: {consumer: bob, method: GET, path: /reports/1}, repeat: 6, expect: {allowed: 5}}
  - {attributes: {consumer: ada, method: GET, path: /reports}, expect: {allowed: true, remaining: 9}}
  - {attributes: {consumer: ada, method: GET, path: /other}, expect: {allowed: true, remaining: 19}}
---
name: A consumer's own rate is a count and a period
policy:
  domain: api
  consumers:
    ada: {limits: [{rate: 100/1s}]}
    bob: {limits: [{rate: 100/5s}]}
steps:
  - {attributes: {consumer: ada}, cost: 100, expect: {allowed: true, remaining: 0}}
  - {attributes: {consumer: bob}, cost: 100, expect: {allowed: true, remaining: 0}}
  - {at: 1s, attributes: {consumer: ada}, cost: 0, expect: {remaining: 100}}
  - {at: 1s, attributes: {consumer: bob}, cost: 0, expect: {remaining: 20}}
  - {at: 5s, attributes: {consumer: bob}, cost: 100, expect: {allowed: true}}
---
name: An endpoint limit concerns one method and path
policy:
  domain: api
  limits:
    - {name: anything, endpoint: GET /anything, rate: 60/1s}
    - {name: status, endpoint: GET /status/200, rate: 60/1s}
steps:
  - {attributes: {method: GET, path: /anything}, repeat: 61, expect: {allowed: 60, limit: anything}}
  - {attributes: {method: GET, path: /status/200}, repeat: 61, expect: {allowed: 60, limit: status}}
  - {attributes: {method: POST, path: /anything}, expect: {allowed: true, limited: false}}
  - {attributes: {method: POST, path: /status/200}, expect: {allowed: true, limited: false}}
---
name: The first endpoint that fits is the only one charged
policy:
  domain: api
  limits:
    - {name: posts, endpoint: POST /user/login, rate: 100/1s}
    - {name: posts, endpoint: {method: POST, regex: "/.*"}, rate: 60/1s}
steps:
  - {attributes: {method: POST, path: /user/login}, repeat: 101, expect: {allowed: 100}}
  - {attributes: {method: POST, path: /orders}, repeat: 40, expect: {allowed: 40}}
  - {attributes: {method: POST, path: /user/logout}, repeat: 40, expect: {allowed: 20}}
---
name: A path parameter as the catch-all endpoint is one shared bucket
policy:
  domain: api
  limits:
    - {name: posts, endpoint: POST /login, rate: 3/1s}
    - {name: posts, endpoint: "POST /{any}", rate: 2/1s}
steps:
  - {attributes: {method: POST, path: /login}, repeat: 4, expect: {allowed: 3}}
  - {attributes: {method: POST, path: /orders}, expect: {allowed: true, remaining: 1}}
  - {attributes: {method: POST, path: /logout}, repeat: 2, expect: {allowed: 1}}
