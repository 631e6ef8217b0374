# Usage outlives a change of policy.

name: A window keeps its usage when its amount changes
policy: {domain: api, limits: [{name: site, rate: 10/h, algorithm: fixed_window}]}
steps:
  - {attributes: &ada {user: ada}, repeat: 8, expect: {remaining: 2}}
  - reload: {domain: api, limits: [{name: site, rate: 20/h, algorithm: fixed_window}]}
  - {attributes: *ada, cost: 0, expect: {allowed: true, remaining: 12}}
  - reload: {domain: api, limits: [{name: site, rate: 5/h, algorithm: fixed_window}]}
  - {attributes: *ada, expect: {allowed: false, remaining: 0}}
---
name: A token bucket keeps its usage when its amount changes
policy: {domain: api, limits: [{name: site, rate: 10/h}]}
steps:
  - {attributes: &ada {user: ada}, repeat: 8, expect: {remaining: 2}}
  - reload: {domain: api, limits: [{name: site, rate: 20/h}]}
  - {attributes: *ada, cost: 0, expect: {allowed: true, remaining: 12}}
  - reload: {domain: api, limits: [{name: site, rate: 5/h}]}
  - {attributes: *ada, expect: {allowed: false, remaining: 0}}
---
name: An upgrade lifts a refusal at once and keeps the usage
replicas: 2
policy:
  - &plans
    domain: api
    plans:
      free: {limits: [{quota: 3/month}]}
      pro: {limits: [{quota: 10/month}]}
  - {domain: api, consumers: {ada: {plans: [free]}}}
steps:
  - {attributes: &ada {consumer: ada}, repeat: 6, replica: [1, 2], expect: {allowed: 3}}
  - reload:
      - *plans
      - {domain: api, consumers: {ada: {plans: [pro]}}}
  - {attributes: *ada, repeat: 2, replica: [1, 2], expect: {allowed: true, remaining: [6, 5]}}
