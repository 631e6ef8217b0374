domain: shop
limit: []
limits:
  - {name: misspelt, rtae: 1/s}
  - {rate: 1/s}
  - {name: neither}
  - {name: both, rate: 1/s, quota: 1/day}
  - {name: twice, rate: 1/s, rate: 2/s}
  - {name: planned, rate: 1/s, lease_ttl: 1m}
  - {name: algorithm, rate: 1/s, algorithm: token_buckt}
  - {name: flag, rate: 1/s, shadow: maybe}
  - {name: status, rate: 1/s, status: 200}
  - {name: "line\nbreak", rate: 1/s}
  - {name: per, rate: 1/s, per: "a, b"}
  - just text
plans: [free]
