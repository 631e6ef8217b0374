domain: shop
attributes:
  a: {from: b}
  b: {from: a}
  c: {}
  d: {from: header.d, depth: 2}
  e: {from: header.e}
limits:
  - {name: a, rate: 1/s, endpoint: "/users/{id}", per: param.user}
---
domain: shop
attributes:
  e: {from: query.e}
