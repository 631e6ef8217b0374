# When quotas renew.

name: A monthly quota renews on the first of the month
start: 2028-01-31T23:59:59Z
policy:
  domain: api
  limits: [{name: monthly, quota: 5/month}]
steps:
  - {attributes: &ada {user: ada}, repeat: 6, expect: {allowed: 5, retry_after: 1s, reset_after: 1s}}
  - {at: 2028-02-01T00:00:00Z, attributes: *ada, expect: {allowed: true, remaining: 4, reset_after: 29d}}
  - {at: 2028-02-29T23:59:59Z, attributes: *ada, repeat: 5, expect: {allowed: 4, retry_after: 1s}}
  - {at: 2028-03-01T00:00:00Z, attributes: *ada, expect: {allowed: true, remaining: 4, reset_after: 31d}}
---
name: A daily quota follows its time zone across a clock change
start: 2030-03-30T23:59:59+01:00
policy:
  domain: api
  limits: [{name: daily, quota: 1/day, timezone: Europe/Berlin}]
steps:
  - {attributes: &ada {user: ada}, repeat: 2, expect: {allowed: 1, retry_after: 1s}}
  - {after: 1s, attributes: *ada, expect: {allowed: true, reset_after: 23h}}
---
name: A quota of so many days runs from its first use
description: After a pause, the next period starts with the next request, not where the last one ended.
policy:
  domain: api
  consumers:
    ada: {limits: [{quota: 10000/30d}]}
steps:
  - {attributes: &ada {consumer: ada}, cost: 9999, expect: {allowed: true, reset_after: 30d}}
  - {at: 10d, attributes: *ada, repeat: 2, expect: {allowed: 1, limit: quota, retry_after: 20d}}
  - {at: 45d, attributes: *ada, cost: 10000, expect: {allowed: true, reset_after: 30d}}
  - {at: 74d23h59m59s, attributes: *ada, expect: {allowed: false, retry_after: 1s}}
  - {at: 75d, attributes: *ada, expect: {allowed: true, remaining: 9999}}
---
name: A quota without a period never renews
policy:
  domain: api
  limits: [{name: trial, quota: 2}]
steps:
  - {attributes: {user: ada}, repeat: 4, every: 1000d, expect: {allowed: 2}}
